"""Whatever goes wrong with the kernels on disk, they are compiled again and give their answer."""

import pytest

from tests.fast.test_kernel_cache import KERNELS, package, result  # noqa: F401


@pytest.mark.parametrize(
    "change",
    [
        "del caching.Cache._load_overload",
        "del caching.Cache._index_key",
        "caching.Cache.__init__ = None",
        "del caching.IndexDataCacheFile._dump, caching.IndexDataCacheFile.load",
        "caching.CompileResultCacheImpl.rebuild = None",
    ],
)
def test_a_change_inside_numba_is_a_miss(package, change):  # noqa: F811
    path = package / "jit_first.py"
    path.write_text(f"from numba.core import caching\n{change}\n")
    (package / "__init__.py").write_text("from edem_ref import jit_first\n")
    assert result(package) == (211, 0)


def test_a_folder_that_becomes_unusable_is_a_miss(package):  # noqa: F811
    spoil = "import shutil; f = answer.stats.cache_path; shutil.rmtree(f); open(f, 'w').close()\n"
    (package / "kernels.py").write_text(KERNELS.replace("print(", spoil + "print("))
    assert result(package) == (211, 0)
