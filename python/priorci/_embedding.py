"""Where the installed C interface is."""

from __future__ import annotations

import os

from . import _core


def _beside_core(*parts: str) -> str:
    # In an editable install the built files are beside the extension, not beside this module.
    return os.path.join(os.path.dirname(os.path.abspath(_core.__file__)), *parts)


def get_include() -> str:
    """The folder that holds `priorci.h`.

    Returns
    -------
    str
        An absolute path.

    Examples
    --------
    >>> import os
    >>> "priorci.h" in os.listdir(priorci.get_include())
    True
    """
    return _beside_core("include")


def get_library_dir() -> str:
    """The folder that holds the shared library, for linking without CMake.

    Returns
    -------
    str
        An absolute path.

    Examples
    --------
    >>> import os
    >>> any("priorci" in name for name in os.listdir(priorci.get_library_dir()))
    True
    """
    return _beside_core("lib")


def get_cmake_dir() -> str:
    """The folder to give CMake as `priorci_DIR`, for `find_package(priorci)`.

    Returns
    -------
    str
        An absolute path.

    Examples
    --------
    >>> import os
    >>> "priorciConfig.cmake" in os.listdir(priorci.get_cmake_dir())
    True
    """
    return _beside_core("lib", "cmake", "priorci")
