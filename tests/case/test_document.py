import pytest

from windfarm_cfd.io import limits

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# 5\u00b0 \u2013 caf\u00e9\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: text.replace("  ", "\t").replace(": ", ":\t"),
    "one tab": lambda text: text.replace("  type: linear", "\ttype: linear"),
    "title": lambda text: "My first farm\n\n" + text,
    "upper case": str.upper,
    "lower case": str.lower,
    "exponent": lambda text: text.replace("0.00001", "1e-5").replace("120", "1.2E2"),
    "leading zero": lambda text: text.replace("nx: 10", "nx: 010"),
    "decimal comma": lambda text: text.replace("0.3", "0,3"),
    "quoted number": lambda text: text.replace("90", "'90'"),
    "word processor": lambda text: text.replace("-", "\u2212").replace("log", "\u201clog\u201d"),
    "markers": lambda text: "---\n" + text + "---\n",
    "merge": lambda text: text.replace("  nx: 10", "  <<: {nx: 10, ny: 99}"),
    "empty section": lambda text: text + "refine:\n",
}


@pytest.mark.parametrize("change", SAVED_AS.values(), ids=SAVED_AS)
def test_files_as_people_save_them(load, sample, change):
    assert load(text=change(sample)) == load()


@pytest.mark.parametrize("name", ["1.10", "007", "no", "2024-05-01", "12:30"])
def test_a_name_stays_as_typed(load, sample, name):
    assert load(text=f"{sample}general:\n  name: {name}\n").general.name == name


def test_a_duplicated_key_names_both_lines(problems, sample):
    (problem,) = problems(text=sample + "  Viscosity: 3\n")
    assert (problem.line, problem.cause) == (29, "is given twice; it is also on line 28")


def test_aliases_do_not_share_overrides(load, sample):
    text = sample + "refine:\n  refine_custom:\n    1: &a {type: sphere, radius: 5}\n    2: *a\n"
    regions = load({"refine.refine_custom.1.radius": 9}, text).refine.refine_custom
    assert [region.radius for region in regions] == [9, 5]


def _doubling_aliases():
    return "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("", "holds no sections", id="empty"),
        pytest.param("- 1\n", "holds no sections", id="list"),
        pytest.param("a:\n  b: [1,\nc: 2: 3", "not valid YAML", id="syntax"),
        pytest.param("a: 1\n---\nb: 2\n", "second YAML document", id="documents"),
        pytest.param("a: !!python/tuple [1]\n", "tag", id="tag"),
        pytest.param("".join(f"k{n}: 1\n" for n in range(300)), "200 keys", id="keys"),
        pytest.param("a: &a [*a]\n", "no finished anchor", id="cycle"),
        pytest.param("a: " + "[" * 100_000, "nested deeper", id="depth"),
        pytest.param(_doubling_aliases(), "values, counting aliases", id="expansion"),
        pytest.param("a: &a 1\nb: [" + "*a, " * 300 + "]", "aliases are used", id="aliases"),
        pytest.param("#" * (limits.PARAMETER_FILE_BYTES + 1), "limit is 1 MB", id="size"),
        pytest.param("a:\n    b:\n\tc: 1\n", "mixes tabs and blanks", id="tabs"),
        pytest.param(b"PK\x03\x04", "workbook", id="workbook"),
        pytest.param(b"a: \x01\x02", "is not text", id="binary"),
    ],
)
def test_unreadable_files_get_one_message(problems, text, words):
    (problem,) = problems(text=text)
    assert words in problem.cause
