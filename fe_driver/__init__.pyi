# __init__.py loads these names late; editors and type checkers read them here.
from fe_driver.api import collect, decks, plan, run
from fe_driver.own_results import measure
from fe_driver.report.viewer import Campaign
from postproc.errors import InputError
from postproc.measurement import Measurement

__version__: str
__all__ = ["Campaign", "InputError", "Measurement", "collect", "decks", "measure", "plan", "run"]
