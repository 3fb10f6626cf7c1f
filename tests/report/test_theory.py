import pytest

from support.browser import read_in_browser
from support.commands import snakemake


@pytest.mark.figure
def test_the_theory_page_needs_no_data(workspace):
    snakemake(workspace, "theory")
    assert len(list(workspace.results("theory").glob("figures/*.pdf"))) == 5
    page = read_in_browser(workspace.results("theory", "report.html"))
    print("\n", page.partition("The error of the closed form's")[2].partition("A patchy planet")[0])
    assert "Against classic results" in page
