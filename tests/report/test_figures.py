import sys
from xml.etree import ElementTree

import pytest

from jaxsched.errors import InputError
from jaxsched.report.figures import plot_front, plot_gantt


def texts(path):
    """matplotlib puts each text in a comment before its outlines."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    return {node.text.strip() for node in ElementTree.parse(path, parser).iter(ElementTree.Comment)}


def test_the_notebook_and_print_show_the_same_lanes(each_example, tmp_path):
    pytest.importorskip("matplotlib")
    figure = plot_gantt(each_example, 0, tmp_path / "gantt.svg")
    assert texts(tmp_path / "gantt.svg") >= set(figure.layout.yaxis.ticktext) - {""}


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_front_of_any_width_is_drawn(widened, count, tmp_path):
    pytest.importorskip("matplotlib")
    result = widened(count)
    figure = plot_front(result, tmp_path / "front.svg")
    (points,) = (trace for trace in figure.data if trace.customdata)
    assert set(points.customdata) == set(result.front.index)
    if count <= 3:
        drawn = [points.x, points.y, points.marker.color][:count]
        assert [list(column) for column in drawn] == result.front.to_numpy().T.tolist()
    assert "Suggested" in texts(tmp_path / "front.svg")


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_a_print_figure_repeats_and_takes_names_as_text(awkward, tmp_path, suffix, mark):
    pytest.importorskip("matplotlib")
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    plot_gantt(awkward, 0, first)  # as a formula, the name with $a^$ would raise an error
    plot_gantt(awkward, 0, second)
    assert first.read_bytes().startswith(mark)
    assert first.read_bytes() == second.read_bytes()


def test_bad_requests_are_refused(awkward, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no solution 99"):
        plot_gantt(awkward, 99)
    with pytest.raises(InputError, match=r"must end in \.png, \.pdf or \.svg"):
        plot_front(awkward, tmp_path / "front.bmp")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match="'plots' extra"):
        plot_front(awkward, tmp_path / "front.png")
    assert plot_front(awkward).data
    assert not list(tmp_path.iterdir())
