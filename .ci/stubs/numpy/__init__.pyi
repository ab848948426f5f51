# NumPy as mypy sees it here. The real types of NumPy 1.24 (Debian 12) and 2.2 (Debian 13) disagree
# about shapes and about `tolist`, so the same code would pass on one system and fail on the other.

from typing import Any

def __getattr__(name: str) -> Any: ...
