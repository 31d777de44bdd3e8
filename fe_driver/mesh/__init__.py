"""Hexahedral and shell meshes of prismatic parts."""

from fe_driver.mesh.builder import build_mesh
from fe_driver.mesh.imperfections import Bow, Imperfection, PlateWaves
from fe_driver.mesh.mesh import Mesh
from fe_driver.mesh.spans import Span, Spans, graded, layer_middle, narrowing, stations, uniform, widening
from fe_driver.mesh.spec import Block, Bulge, MeshSpec, Region

__all__ = [
    "Block",
    "Bow",
    "Bulge",
    "Imperfection",
    "Mesh",
    "MeshSpec",
    "PlateWaves",
    "Region",
    "Span",
    "Spans",
    "build_mesh",
    "graded",
    "layer_middle",
    "narrowing",
    "stations",
    "uniform",
    "widening",
]
