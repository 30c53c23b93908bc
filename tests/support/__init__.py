from pathlib import Path

R101 = Path(__file__).with_name("r101.yaml")
