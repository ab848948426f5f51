from typing import Any, TypeVar

from typing_extensions import TypeAliasType

_Scalar = TypeVar("_Scalar")
NDArray = TypeAliasType("NDArray", Any, type_params=(_Scalar,))

def __getattr__(name: str) -> Any: ...
