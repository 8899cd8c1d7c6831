import json

import pytest

from tests.instances.shops import HEADER, ROWS, SHOP, quietly, refusal, shop_of, warned

CONTENT = {"problem": "flexible", "format": 1, "operations": [dict(zip(HEADER, row, strict=True)) for row in ROWS]}
TEXT = json.dumps(CONTENT, indent=1)


def test_encodings_and_a_compatible_problem(saved):
    problem = quietly(saved(TEXT.replace("\n", "\r\n").encode("utf-16"), "shop.json"), problem="pickup")
    assert (problem.name, shop_of(problem)) == ("pickup", SHOP)
    assert "holds a flexible instance" in refusal(saved(TEXT, "shop.json"), problem="assembly")


@pytest.mark.parametrize("extra", [{"colour": "red"}, {"colours": [{"a": 1}]}, {"colour": {"a": 1}}])
def test_an_unused_field_is_named(saved, extra):
    assert shop_of(warned("colour.* not used", saved(json.dumps(CONTENT | extra), "shop.json"))) == SHOP


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:-30], "line 3"),
        (TEXT.replace('"format": 1', '"format": 3'), "reads 1 to 2"),
        (TEXT.replace('"format": 1,', ""), '"format": 1'),
        (TEXT.replace("flexible", "flexibel"), "Did you mean 'flexible'"),
        (TEXT.replace("0.75", "NaN"), "row 1, column 'time'"),
        (TEXT.replace("0.75", "true"), "row 1, column 'time'"),
        (TEXT.replace("0.75", "[1]"), "row 1, column 'time'"),
        (TEXT.replace("0.75", "1e999"), "row 1, column 'time'"),
        (TEXT.replace("0.75", "9" * 9_000), "limit"),
        (TEXT.replace("0.75", '1, "time": 2'), "'time' twice"),
        (TEXT.replace("Laser", "\\ud800"), "control character"),
        (TEXT.replace("0.75", "[" * 100_000), "nested too deeply"),
    ],
    ids=range(12),
)
def test_refusals(saved, text, cause):
    assert cause in refusal(saved(text, "shop.json"))
