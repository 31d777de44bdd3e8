"""Every member's deck, as Ansys's PyDYNA and lsdyna-mesh-reader read it."""

import logging
import warnings

import numpy as np
import pytest

from fe_driver.model import Cdpm2, Elastic, Steel
from fe_driver.solvers.lsdyna.adapter import read_pace
from tests.lsdyna.keyword_file import keywords
from tests.lsdyna.specimens import SPECIMENS, deck_text, specimen

DOF_CODES = (1, 2, 3, 5, 6, 7)


class Loaded:
    def __init__(self, name, folder):
        from ansys.dyna.core import Deck

        self.model, self.folder = specimen(name)[1], folder
        self.text = deck_text(self.model, folder)
        self.deck = Deck()
        with warnings.catch_warnings(record=True) as self.warnings:
            warnings.simplefilter("always")
            self.deck.loads(self.text)

    def all(self, name):
        return [keyword for keyword in self.deck.keywords if type(keyword).__name__ == name]

    def one(self, name, **fields):
        (found,) = [each for each in self.all(name) if all(getattr(each, k) == v for k, v in fields.items())]
        return found

    def row(self, name, table, column, wanted):
        rows = [row for each in self.all(name) for row in getattr(each, table).to_dict("records")]
        (found,) = [row for row in rows if row[column] == wanted]
        return found

    def curve(self, lcid):
        return self.one("DefineCurve", lcid=lcid).curves.to_numpy(float)

    def nodes(self, sid):
        return np.array([node for node in self.one("SetNodeList", sid=sid).nodes if node]) - 1


@pytest.fixture(scope="module", params=SPECIMENS)
def loaded(request, tmp_path_factory):
    pytest.importorskip("ansys.dyna.core")
    return Loaded(request.param, tmp_path_factory.mktemp(request.param))


def close(expected):
    return pytest.approx(expected, rel=1e-5)


def test_every_keyword_is_known_and_gives_no_warning(loaded):
    assert [str(warning.message) for warning in loaded.warnings] == []
    assert loaded.deck.string_keywords == []
    assert len(loaded.deck.keywords) == len(keywords(loaded.text)) - len(["KEYWORD", "TITLE", "END"])
    assert loaded.deck.title.strip() == f"fe-driver: {loaded.model.title}"


def test_pydyna_logs_no_warning_and_its_validators_pass(loaded, caplog):
    deck = type(loaded.deck)()
    with caplog.at_level(logging.WARNING):
        deck.loads(loaded.text)
        deck.validate()
    assert caplog.messages == []


def test_materials_are_the_models(loaded):
    for pid, part in enumerate(loaded.model.parts, start=1):
        given, mid = part.material, loaded.row("Part", "parts", "pid", pid)["mid"]
        name = {Cdpm2: "MatCdpm", Steel: "MatPiecewiseLinearPlasticity", Elastic: "MatElastic"}[type(given)]
        backs = getattr(given, "backstresses", ())
        card = loaded.one("MatDamage3" if backs else name, mid=mid)
        assert (card.e, card.pr, card.ro) == close((given.E, given.nu, given.density))
        if backs:
            written = [(card.hardk1, card.gamma1), (card.hardk2, card.gamma2), (card.hardk3, card.gamma3)]
            assert np.array(written) == close(np.array([*backs, (0, 0), (0, 0)][:3])) and card.idamage == 0
        if isinstance(given, Steel):
            curve = loaded.curve(card.lcss)
            assert curve[:-1] == close(np.array(given.hardening))
            assert curve[-1, 1] == curve[-2, 1] and card.sigy == close(given.hardening[0][1])
        if isinstance(given, Cdpm2):
            assert (card.fc, card.ft, card.efc, card.ecc) == close(
                (given.fc, given.ft, given.efc, given.eccentricity)
            )
            assert (card.qh0, card.hp, card.ah, card.bh) == close((given.qh0, given.Hp, given.Ah, given.Bh))
            assert (card.ch, card.dh, card.as_, card.df) == close((given.Ch, given.Dh, given.As, given.Df))
            assert (card.type, card.strflg, card.failflg) == (1, 0, 0)
            assert card.wf == pytest.approx(4.444 * given.Gf / given.ft, rel=2e-4)  # Zhao et al., Eq. 9
            assert (card.wf1, card.ft1) == close((0.15 * card.wf, 0.3 * card.ft))


def test_sections_are_the_models(loaded):
    names = [part.name for part in loaded.model.parts]
    for pid, part in enumerate(loaded.model.parts, start=1):
        row = loaded.row("Part", "parts", "pid", pid)
        assert row["heading"] == part.name
        if part.kind == "shell":
            section = loaded.one("SectionShell", secid=row["secid"])
            assert (section.elform, section.nip) == (2, loaded.one("DatabaseExtentBinary").maxint)
            assert [section.t1, section.t2, section.t3, section.t4] == close([part.section] * 4)
        elif part.kind == "solid":
            assert loaded.one("SectionSolid", secid=row["secid"]).elform == 1
            assert loaded.one("Hourglass", hgid=row["hgid"]).qm == 0.03
        else:
            section = loaded.one("SectionBeam", secid=row["secid"])
            assert (section.elform, section.a) == (3, close(part.section))
            bond = loaded.one("ConstrainedBeamInSolid")
            assert (bond.bside, bond.ssid, bond.bstyp, bond.sstyp) == (pid, names.index(part.host) + 1, 1, 1)


def test_bodies_loads_and_supports_are_the_models(loaded):
    model, ends = loaded.model, read_pace(loaded.folder).starts
    assert loaded.one("ControlTermination").endtim == close(ends[-1])
    assert loaded.one("ControlTimestep").dt2ms == close(-read_pace(loaded.folder).time_step)
    points = loaded.one("Node").nodes[["x", "y", "z"]].to_numpy()
    for body, card in zip(model.bodies, loaded.all("ConstrainedNodalRigidBodyInertia"), strict=True):
        assert points[card.nodeid - 1] == close(body.reference) == [card.xc, card.yc, card.zc]
        assert sorted(loaded.nodes(card.nsid)) == [*sorted(body.nodes), card.nodeid - 1, card.nodeid]
        expected = {
            ("BoundaryPrescribedMotionRigid", DOF_CODES[dof]): np.zeros(len(ends)) for dof in body.fixed
        }
        for i, stage in enumerate(model.stages):
            for name, actions in (
                ("LoadRigidBody", stage.forces),
                ("BoundaryPrescribedMotionRigid", stage.motions),
            ):
                for action in (action for action in actions if action.body == body.name):
                    expected.setdefault((name, DOF_CODES[action.dof]), np.zeros(len(ends)))[i + 1 :] = (
                        action.value
                    )
        found = {
            (name, each.dof): each.sf * np.interp(ends, *loaded.curve(each.lcid).T, right=np.nan)
            for name in ("LoadRigidBody", "BoundaryPrescribedMotionRigid")
            for each in loaded.all(name)
            if each.pid == card.pid and getattr(each, "vad", 2) == 2
        }
        assert found == {key: pytest.approx(values, abs=1e-6) for key, values in expected.items()}
    for support, card in zip(model.supports, loaded.all("BoundarySpcSet"), strict=True):
        flags = (card.dofx, card.dofy, card.dofz, card.dofrx, card.dofry, card.dofrz)
        assert list(np.flatnonzero(flags)) == sorted(support.fixed)
        assert sorted(loaded.nodes(card.nsid)) == sorted(support.nodes)


def test_contacts_are_the_models(loaded):
    cards = loaded.all("ContactAutomaticSurfaceToSurface")
    for contact, card in zip(loaded.model.contacts, cards, strict=True):
        assert (card.fs, card.fd, card.soft, card.surfatyp) == (contact.friction, contact.friction, 2, 0)
        for surface, sid in ((contact.follower, card.surfa), (contact.leader, card.surfb)):
            segments = loaded.one("SetSegment", sid=sid).segments[["n1", "n2", "n3", "n4"]]
            assert (segments.to_numpy(int) - 1 == loaded.model.segments(surface)).all()


@pytest.mark.parametrize("name", SPECIMENS)
def test_the_mesh_loads_in_lsdyna_mesh_reader(name, tmp_path):
    reader = pytest.importorskip("lsdyna_mesh_reader")
    model = specimen(name)[1]
    deck_text(model, tmp_path)
    deck = reader.Deck(str(tmp_path / "model.k"))
    (nodes,) = deck.node_sections
    assert nodes.coordinates[: len(model.points)] == pytest.approx(model.points, rel=1e-9, abs=1e-9)
    assert (nodes.nid == np.arange(len(nodes.nid)) + 1).all()
    for kind, sections in (("solid", deck.element_solid_sections), ("shell", deck.element_shell_sections)):
        parts = [part for part in model.parts if part.kind == kind]
        for part, section in zip(parts, sections, strict=True):
            assert (section.node_ids.reshape(part.cells.shape) - 1 == part.cells).all()
