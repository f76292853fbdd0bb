"""The Python that the docs show."""

import re
from pathlib import Path


def python_block(page):
    return re.search(r"```python\n(.*?)```", (Path(__file__).parents[1] / page).read_text(), re.DOTALL)[1]
