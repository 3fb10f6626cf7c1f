from gibbous.workflow.cli import main

main()
