"""Draw the pictures of docs/gallery.md again: python scripts/gallery.py [REFINEMENT]"""

import sys
import tempfile
from pathlib import Path

from PIL import Image

import fe_driver
from fe_driver.campaign.driver import run_study
from fe_driver.study import load_study

ROOT = Path(__file__).parents[1]


def draw(path: Path, refinement: float) -> None:
    study, picture = (
        load_study(path, overrides={"refinement": refinement}),
        ROOT / "docs" / "gallery" / path.stem,
    )
    case = study.cases[len(study.cases) // 2].name
    with tempfile.TemporaryDirectory() as folder:
        run_study(study, Path(folder), only=[case], workers=1, quiet=True)
        fe_driver.Campaign(folder).picture(case, "last").savefig(Path(folder, "picture.png"), dpi=110)
        Image.open(Path(folder, "picture.png")).save(picture.with_suffix(".webp"), quality=85)


if __name__ == "__main__":
    (ROOT / "docs" / "gallery").mkdir(exist_ok=True)
    for example in sorted((ROOT / "studies" / "examples").glob("*.toml")):
        draw(example, float(sys.argv[1]) if len(sys.argv) > 1 else 1)
