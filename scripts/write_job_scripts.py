"""Writes the scripts in sge/ and slurm/ from hpcqp/batch/shipped.py and the templates."""

from pathlib import Path

from hpcqp.batch.shipped import shipped_scripts

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    for name, text in shipped_scripts().items():
        path = ROOT / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
        print(f"wrote {name}")
