import numpy as np
import pandas as pd
import pytest

from jaxsched.report import html


def test_a_table_escapes_text_and_leaves_missing_values_blank():
    text = html.table(pd.DataFrame({"<th>": ["<i>", "007", None], "n": [1234.5, 0.1 + 0.2, np.nan]}))
    for expected in ("&lt;th&gt;", "<td>&lt;i&gt;</td>", "<td>007</td>", ">1,234.5<", ">0.3<", "<td></td>" * 2):
        assert expected in text


@pytest.mark.parametrize(
    ("value", "text"), [(2**40 + 1, "1,099,511,627,777"), (1234567.5, "1,234,567.5"), (-2 / 3, "-0.666667")]
)
def test_numbers_keep_their_whole_digits(value, text):
    assert html.number(value) == text


def test_embedded_data_cannot_end_its_element(embedded):
    figure = {"data": [{"name": "</script><!--", "y": np.array([1, np.nan, np.inf])}]}
    text = html.document("</title>", "", {"f": figure})
    assert text.count("</script>") == 3
    assert "<title>&lt;/title&gt;</title>" in text
    assert embedded(text)["figures"]["f"]["data"] == [{"name": "</script><!--", "y": [1, None, None]}]
