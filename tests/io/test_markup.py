import html
import re

from astropy.table import Table

from uhecrfit.io.markup import TABLE_SUFFIXES, Column, Interval, ResultTable, save_result_table
from uhecrfit.io.stamp import Provenance

NAMES = [r"$\alpha_1 & <b>", "a|b_c 100% #1 {x}"]
TABLE = ResultTable(
    [Column("source", "Source"), Column("f", "f (%)", unit="%")],
    [[NAMES[0], Interval(22.66, 10.3, 29.3)], [NAMES[1], None]],
)


def test_each_form_keeps_the_numbers_and_text_stays_text(tmp_path):
    save_result_table([tmp_path / f"t.{suffix}" for suffix in TABLE_SUFFIXES], TABLE, Provenance())
    stored = Table.read(tmp_path / "t.ecsv")
    assert list(stored[0]) == [NAMES[0], 22.66, 10.3, 29.3]
    assert stored["f"].mask[1]

    latex = (tmp_path / "t.tex").read_text()
    assert (
        r"\$\textbackslash{}alpha\_1 \& \textless{}b\textgreater{} & $22.7^{+6.6}_{-12.4}$ \\"
        in latex
    )
    assert r"a\textbar{}b\_c 100\% \#1 \{x\} &  \\" in latex

    page = (tmp_path / "t.html").read_text()
    assert "<b>" not in page
    assert [html.unescape(cell) for cell in re.findall("<tr><td>(.*?)</td>", page)] == NAMES

    markdown = (tmp_path / "t.md").read_text().splitlines()
    assert markdown[2] == r"| \$\\alpha\_1 &amp; &lt;b&gt; | 22.7 (+6.6, -12.4) |"
    assert len(re.findall(r"(?<!\\)\|", markdown[3])) == 3
