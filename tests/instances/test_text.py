import pytest

from jaxsched import InputError, InputWarning
from jaxsched.instances.formats.text import MOST_BYTES, read_text

TEXT = "name = 'Größe 旋盤'\nseeds = 10\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_unicode_with_any_line_ends(saved, recwarn, encoding, end):
    assert read_text(saved(TEXT.replace("\n", end).encode(encoding))) == TEXT
    assert not recwarn


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Bügel;Größe;Pièce à l’unité\n"),
        ("cp1251", "Корпус;Токарный станок\nВал;Фрезерный станок\n"),
        ("cp1250", "Wałek;Piła taśmowa\nPodkładka;Giętarka łukowa\n"),
        ("cp932", "ブラケット;旋盤\nシャフト;フライス盤\n"),
    ],
)
def test_a_guessed_code_page_is_named(saved, encoding, text):
    with pytest.warns(InputWarning, match=f"{encoding}.*--encoding"):
        assert read_text(saved(text.encode(encoding))) == text


def test_a_given_code_page_is_obeyed_in_silence(saved, recwarn):
    assert read_text(saved("Čep\n".encode("cp1250")), "cp1250") == "Čep\n"
    assert not recwarn


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        ("äöü\nßé\n".encode() + b"\xe4\n", None, "line 3.*--encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), None, "not a text file"),
        (b"a", "klingon", "unknown encoding"),
    ],
)
def test_refusals(saved, content, encoding, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(content), encoding)


def test_a_missing_or_oversize_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "big")
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_text(tmp_path / "big")
