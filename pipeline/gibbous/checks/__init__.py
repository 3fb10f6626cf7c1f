"""What is asked of a finished fit: residuals, evidence and injections."""
