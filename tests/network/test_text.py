"""Bytes become the same text on every machine, or are refused."""

import pytest

from network import InputError
from network.basics.notes import TextNote, keeping_notes
from network.basics.text import decode

DECLARED = '<?xml version="1.0" encoding="cp1251"?>'


@pytest.mark.parametrize(
    ("encoding", "is_noted"),
    [("utf-8", False), ("utf-8-sig", False), ("utf-16", False), ("cp1252", True)],
)
@pytest.mark.parametrize("text", ["Zoë’s café", f"{DECLARED}Zoë"])
def test_only_windows_1252_gets_a_note_and_no_declaration_counts(
    text,
    encoding,
    is_noted,
):
    with keeping_notes() as notes:
        assert decode(text.encode(encoding), "a.csv") == text
    assert [note.code for note in notes] == (
        [TextNote.WINDOWS_1252] if is_noted else []
    )


@pytest.mark.parametrize("guess", [None, "cp1251", "latin-1", "windows-1252"])
@pytest.mark.parametrize("opening", ["", DECLARED])
def test_bytes_of_neither_encoding_are_refused_whatever_a_detector_says(
    monkeypatch,
    guess,
    opening,
):
    monkeypatch.setattr("bs4.dammit._chardet_dammit", lambda raw: guess)
    with pytest.raises(InputError):
        decode(f"{opening}Ѓорѓи".encode("cp1251"), "a.csv")


@pytest.mark.parametrize("encoding", ["ascii", "no such code page", "hex"])
def test_a_stated_encoding_that_does_not_fit_is_refused(encoding):
    with pytest.raises(InputError, match=encoding):
        decode("Zoë".encode(), "a.csv", encoding)


@pytest.mark.parametrize("raw", [b"", b"\xef\xbb\xbf"])
def test_an_empty_file_is_an_empty_text(raw):
    with keeping_notes() as notes:
        assert decode(raw, "a.csv") == ""
    assert not notes
