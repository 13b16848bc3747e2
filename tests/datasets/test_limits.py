"""Bombs, and files past the limits."""

import gzip

import pytest
from helpers.files import sites, trace, write

from hetnet_des.datasets import limits
from hetnet_des.support.errors import InputError

ENTITIES = '<!ENTITY e0 "ha">' + "".join(
    f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12)
)
BOMBS = {
    "entity": lambda: f"<!DOCTYPE gpx [{ENTITIES}]><gpx>&e12;</gpx>",
    "entity or default": lambda: '<!DOCTYPE gpx [<!ENTITY e SYSTEM "other.txt">]><gpx>&e;</gpx>',
    "nested deeper": lambda: "<fcd-export>" + "<a>" * 10_000,
    "a tag is past": lambda: '<gpx a="' + "x" * 2 * limits.MAX_TAG_BYTES,
    "characters a line": lambda: "x" * (limits.MAX_LINE_CHARACTERS + 1),
    "gzip bomb": lambda: (
        gzip.compress(b"t,x,y\n") + gzip.compress(b"1,200,300" + b" " * 10**6) * 5_000
    ),
    "cut short": lambda: gzip.compress(b"t,x,y\n1,200,300\n")[:-9],
    "columns": lambda: "t,x,y" + ",z" * 2_000 + "\n1,200,300",
}


@pytest.mark.parametrize("cause", BOMBS)
def test_a_bomb_is_refused_with_its_cause(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        trace(write(tmp_path / "bomb", BOMBS[cause]()))


@pytest.mark.parametrize(
    ("limit", "read"), [("MAX_FILE_BYTES", trace), ("MAX_NODES", trace), ("MAX_ROWS", sites)]
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, read):
    path = write(tmp_path / "t.csv", "id,t,x,y\n" + "".join(f"{n},0,500,{n}\n" for n in range(9)))
    monkeypatch.setattr(limits, limit, 8)
    with pytest.raises(InputError, match="limit of 8 "):
        read(path)
