import pytest

from hetnet_des.support import yaml_text
from hetnet_des.support.errors import InputError


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: " + "[" * 25 + "]" * 25, "20 levels. Nest it less deeply"),
        ("a: [" + "1, " * 101 + "]", "100 values. Make it shorter"),
        ("a: &a [1, 2, 3, 4]\nb: &b [*a, *a, *a, *a]\nc: [*b, *b, *b, *b]", "fewer aliases"),
        ("a: &a [*a]", "fewer aliases"),
    ],
)
def test_aliases_are_blamed_only_where_they_are_the_cause(monkeypatch, text, cause):
    monkeypatch.setattr(yaml_text, "MAX_VALUES", 100)
    with pytest.raises(InputError, match=cause):
        yaml_text.parse_yaml(text, "s.yaml")
