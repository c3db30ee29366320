import os
import subprocess
import sys

from jhelm.runtime.cache import Entries, cache_folder

PROGRAM = """
import jax
from jhelm.runtime.cache import enable_cache

enable_cache()
jax.monitoring.register_event_listener(lambda name, **_: name.endswith("_hits") and print("hit"))
print(jax.jit(lambda x: 2 * x)(3.0))
"""


def test_a_cache_that_cannot_be_written_is_left_out(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    for chosen, expected in [(tmp_path, tmp_path), (tmp_path / "file" / "x", None), ("", None)]:
        monkeypatch.setenv("JHELM_CACHE_DIR", str(chosen))
        assert cache_folder() == expected


def test_a_truncated_entry_is_replaced_by_the_next_run(tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
    environment["JHELM_CACHE_DIR"] = str(tmp_path)

    def run():
        command = [sys.executable, "-c", PROGRAM]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        return (done.stdout + done.stderr).split()

    assert run() == ["6.0"]
    for entry in tmp_path.iterdir():
        os.truncate(entry, entry.stat().st_size // 2)
    assert run() == ["6.0"]
    assert run() == ["hit", "6.0"]


def test_the_entries_used_last_are_kept_and_no_other_file_is_touched(tmp_path):
    entries = Entries(tmp_path, 250)
    for name in ("notes.txt", ".jhelm-killed.tmp"):
        (tmp_path / name).write_bytes(bytes(999))
    entries.put("old", bytes(100))
    entries.put("unused", bytes(100))
    for age, name in enumerate(["unused-cache", "old-cache", "notes.txt", ".jhelm-killed.tmp"]):
        os.utime(tmp_path / name, (0, 1000 - age))
    assert entries.get("old") == bytes(100)
    entries.put("new", bytes(100))
    entries.put("too-big", bytes(300))
    assert sorted(os.listdir(tmp_path)) == ["new-cache", "notes.txt", "old-cache"]
    assert entries.get("unused") is None
