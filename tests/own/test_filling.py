"""Values into the user's deck. PyDYNA reads LS-DYNA's cards back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fe_driver import InputError
from fe_driver.solvers import get_solver
from fe_driver.solvers.decks.native_parameters import substituted
from fe_driver.solvers.decks.own_deck import OwnDeck
from fe_driver.solvers.decks.placeholders import Template


def filled(text, lsdyna=True, **values):
    return Template("job", text, lsdyna).filled(values, False)


CARDS = [
    "         1   7.85e-9{{ modulus }}       0.3",
    "         1   7.85e-9{{ E }}       0.3",
    "         1   7.85e-9   {{ E }}       0.3",
    "         1   7.85e-9{{ E }}          0.3",
    "1         7.85e-9   {{ E }}   0.3",
    "         1 {{ 7.85e-9 }} {{ E }} {{ 0.3 }}",
    "1,7.85e-9,{{ E }},0.3",
]


@given(
    st.sampled_from(CARDS),
    st.floats(1e-3, 1e6).filter(lambda value: not value.is_integer()) | st.integers(1, 10**9),
)
def test_a_value_lands_in_its_own_field(card, value):
    line = filled(f"*MAT_ELASTIC\n$ comment\n{card}\n", E=value, modulus=value).split("\n")[2]
    fields = line.split(",") if "," in line else [line[i : i + 10] for i in range(0, len(line), 10)]
    assert [float(field) for field in fields] == pytest.approx([1, 7.85e-9, value, 0.3], rel=1e-5)
    assert max(map(len, fields)) <= 10


def test_another_parser_reads_the_values(tmp_path):
    from ansys.dyna.core import Deck

    (tmp_path / "job.k").write_text(
        "*KEYWORD\n*PARAMETER\nR young      210000.I count            3R idle            1.\n"
        "*MAT_ELASTIC\n    &count{{ rho }}    &young       0.3\n"
        "*NODE\n       1{{ 1 / 3 }}             2.0{{ -rho }}\n"
        "*DEFINE_CURVE_TITLE\nfor {{ rho }}\n         7\n                 0.0{{ 2 / 3 }}\n*END\n"
    )
    own = OwnDeck(tmp_path / "job.k", get_solver("lsdyna"), {})
    assert own.names == ["rho", "young", "count"]
    deck = Deck()
    deck.loads(own.files({"rho": 7.8512345e-9, "young": 1e5 / 3, "count": 12})["model.k"])
    material, node, curve = (next(iter(deck.get_kwds_by_type(name))) for name in ("MAT", "NODE", "DEFINE"))
    assert [material.mid, material.ro, material.e, material.pr] == pytest.approx(
        [12, 7.8512345e-9, 1e5 / 3, 0.3], rel=1e-5
    )
    assert node.nodes.iloc[0][["x", "y", "z"]].tolist() == pytest.approx([1 / 3, 2, -7.8512345e-9], rel=1e-9)
    assert curve.curves.iloc[0].tolist() == pytest.approx([0, 2 / 3])


@pytest.mark.parametrize(
    ("text", "lsdyna", "value", "words"),
    [
        ("*MAT_ELASTIC\n{{ x }}\n", True, 12345678901, "line 2: 12345678901 overflows its field of 10"),
        ("*NODE\n{{ x }}\n", True, 123456789, "field of 8"),
        ("*MAT_ELASTIC\n1,{{ x }}\n", True, 12345678901, "overflows"),
        ("*MAT_ELASTIC\n{{ x }}\n", True, "ELEVENCHARS", "overflows"),
        ("*MAT_ELASTIC\n{{ x }}e3\n", True, 2, "a whole field"),
        ("*ELASTIC\n\n-{{ x }}, 0.3\n", False, -5, "line 3: this gives '--5'"),
        ("*ELASTIC\n{{ x }}., 0.3\n", False, 2.5, "'2.5.', which is no number"),
        ("*ELASTIC\n{{ x * 1e308 }}\n", False, 10, "inf cannot be written"),
        ("*ELASTIC\n{{ y }}\n", False, 1, "line 2: y has no value"),
        ("*ELASTIC\n{{ x / 0 }}\n", False, 1, "line 2: division by zero"),
        ("*ELASTIC\n{{ x + }}\n", False, 1, "line 2: unexpected"),
    ],
)
def test_what_would_be_misread_is_refused(text, lsdyna, value, words):
    with pytest.raises(InputError, match=words):
        filled(text, lsdyna, x=value)


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e14, max_value=1e14))
def test_calculix_gets_no_number_of_over_twenty_characters(value):
    field = filled("*ELASTIC\n{{ x }}, 0.3\n", False, x=value).split("\n")[1].split(",")[0]
    assert len(field) <= 20 and float(field) == pytest.approx(value, rel=1e-11, abs=0)


def test_loops_and_macros_leave_no_marks():
    text = "{% macro row(i) %}\n{{ i }}, {{ i / n }}\n{% endmacro %}\n"
    text += "*NODE\n{% for i in range(n) %}\n{{ row(i) -}}\n{% endfor %}\n"
    assert filled(text, False, n=2.0) == "*NODE\n0, 0.0\n1, 0.5\n"


@pytest.mark.parametrize(
    ("solver", "expected"),
    [
        ("abaqus", "*Parameter\nD = 150.0\nt = D / 50  # wall\nidle = 1\n*SHELL SECTION\n<t>\n"),
        ("calculix", "** *Parameter\n** D = 150.0\n** t = D / 50  # wall\n** idle = 1\n*SHELL SECTION\n3\n"),
    ],
)
def test_the_solvers_own_parameters(tmp_path, solver, expected):
    (tmp_path / "job.inp").write_text(
        "*Parameter\nD = 100.\nt = D / 50  # wall\nidle = 1\n*SHELL SECTION\n<t>\n"
    )
    own = OwnDeck(tmp_path / "job.inp", get_solver(solver), {})
    assert own.names == ["D", "t"] and own.files({"D": 150, "t": None}) == {"model.inp": expected}


def test_lsdynas_includes_are_followed_by_their_paths(tmp_path):
    for name, text in {
        "deck/job.k": "*INCLUDE_PATH\n../shared\n*INCLUDE\n$ two\nmesh_{{ size }}.k\nste +\nel.k\n",
        "deck/mesh_fine.k": "*INCLUDE_TRANSFORM\nmodel.k\n       100\n",
        "deck/model.k": "$ \xe9\r\n",
        "shared/steel.k": "*MAT_ELASTIC\n1,{{ rho }}\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode("latin-1"))
    own = OwnDeck(tmp_path / "deck/job.k", get_solver("lsdyna"), {})
    files = own.files({"size": "fine", "rho": 2})
    assert own.names == ["rho", "size"] and files["steel.k"] == "*MAT_ELASTIC\n1,2\n"
    assert files[files["mesh_fine.k"].split("\n")[1]].encode("utf-8", "surrogateescape") == b"$ \xe9\n"
    with pytest.raises(InputError, match=r"job\.k, line 5: 'mesh_coarse\.k' is not there"):
        own.files({"size": "coarse", "rho": 2})


@pytest.mark.parametrize(
    ("field", "written"),
    [
        ("<P>", "-40"),
        ("-<P>", "40"),
        ("+<P>", "-40"),
        ("1e<P>", "1e-40"),
        ("SET<n>_<n>", "SET3_3"),
        ("<n><n>", "33"),
    ],
)
def test_a_parameter_keeps_its_sign_for_calculix(field, written):
    text = substituted({"job": f"*PARAMETER\nP = -40\nn = 3\n*CLOAD\nHEAD, 3, {field}\n"})["job"]
    assert text.endswith(f"HEAD, 3, {written}\n")


def test_a_parameter_that_spoils_its_field_is_refused():
    with pytest.raises(InputError, match=r"gives '0\.5\.0'"):
        substituted({"job": "*PARAMETER\nP = 0.5\n*CLOAD\nHEAD, 3, <P>.0\n"})
