"""Signals, threads, forks, panics and memory."""

import gc
import os
import signal
import subprocess
import sys
import threading
import types

import numpy as np
import pytest

import bahash
from bahash import _bridge


def python(code):
    prelude = "import os, sys, numpy as np, bahash\nx = np.random.default_rng(0).random((300, 8))\n"
    return subprocess.run([sys.executable, "-c", prelude + code], capture_output=True, text=True, timeout=120, check=True).stdout


def test_ctrl_c_stops_a_training_that_resumes(x, tmp_path):
    options, steps = {"bits": 16, "mode": "quantize", "iterations": 10**6, "checkpoint": tmp_path / "checkpoint"}, []
    begun = threading.Event()
    threading.Thread(target=lambda: begun.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        bahash.train(x, progress=lambda step: step["iteration"] > 2 and begun.set(), **options)
    signal.signal(signal.SIGINT, handler)

    def stop(step):
        steps.append(step)
        raise LookupError

    with pytest.raises(LookupError):
        bahash.train(x, resume=True, progress=stop, **options)
    assert steps[0]["stage"] == "autoencoder" and steps[0]["iteration"] > 2


def test_calls_release_the_gil(x):
    """Only a thread that lets go of the GIL is interrupted here."""
    model, interval, seen = bahash.train(x, mode="quantize", iterations=1, tuning=False), sys.getswitchinterval(), []
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=lambda: seen.append(model.encode(x, effort=64).shape))
        worker.start()
        seen.append(len(_bridge._in_use))
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert seen == [1, (len(x), 8)]


def test_progress_shows_in_a_notebook_but_not_in_a_log(x, capsys, monkeypatch):
    bahash.train(x, bits=8, tuning=False)
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    bahash.train(x, bits=8, tuning=False)
    assert "\rautoencoder" in capsys.readouterr().err
    bahash.Index.build(np.random.default_rng(0).random((20000, 8)))
    shown = capsys.readouterr().err
    assert "\rencoding" in shown and "recall 0.0000" not in shown


def test_a_panic_becomes_an_exception(model, x):
    with pytest.raises(RuntimeError, match="index out of range"):
        _bridge.call("encode", model._handle.number, {})
    assert model.encode(x).any()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_works_or_says_why_not():
    child = """
sys.stdout.flush()
if os.fork() == 0:
    try:
        print(bahash.train(x, bits=8, method="lsh").bits)
    except RuntimeError as error:
        print(error)
    sys.exit()
os.wait()
"""
    before, after, parent = python(f"{child}index = bahash.Index.build(x){child}index.remove(1)\nprint(len(index))\nindex.close(discard=True)").splitlines()
    assert before == "8" and '"spawn"' in after and parent == "299"


def test_scikit_learn_and_langchain_are_optional():
    work = "bahash.train(x, method='lsh').encode(x)\nbahash.Index.build(x).search(x)\n"
    assert python(work + "print({'sklearn', 'langchain_core', 'pandas', 'typing_extensions'} & set(sys.modules))") == "set()\n"


@pytest.mark.skipif(sys.platform == "win32", reason="a mapped file cannot be cut")
def test_a_cut_index_raises_under_faulthandler(tmp_path):
    code = f"""
import faulthandler
path = {str(tmp_path / "docs.bhi")!r}
index = bahash.Index.build(np.random.default_rng(0).random((20000, 8)), path=path)
faulthandler.enable()
index.search(x)
os.truncate(path, 5000)
works = [lambda: index.search(x), lambda: index.search_like(9), lambda: index.add(x), lambda: index[19000], lambda: list(index)]
works += [index.count, index.compact, index.verify, index.save, lambda: index.dedup(max_distance=0), lambda: index.remove(7)]
for work in works:
    try:
        work()
    except OSError as error:
        print("damaged" in str(error))
index.close()
"""
    assert python(code).split() == ["True"] * 11


def test_another_process_is_seen_at_once(tmp_path):
    path = tmp_path / "docs.bhi"
    with bahash.Index.build(np.ones((1, 8)), [5], path=path) as index:
        python(f"index = bahash.Index.open({str(path)!r})\nindex.text_ids = True\nindex.add(x[:1], ['a'])\nos._exit(0)")
        assert index.search(np.ones((1, 8)), k=3)[1].tolist() == [[5, "a", None]]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_ten_thousand_calls_leak_nothing(model, x):
    index, file = bahash.Index.build(x, ids=[f"{i:0999}" for i in range(len(x))]), model.__reduce__()

    def usage(rounds):
        for _ in range(rounds):
            bahash.CodeIndex(file[0](*file[1]).encode(x[:9]))
            index.search(x[:2], k=20)
            with pytest.raises(ValueError):
                model.encode(np.ones((1, 3)))
        gc.collect()
        with open("/proc/self/statm") as memory:
            pages = int(memory.read().split()[1])
        return _bridge.call("free", 0, {})["count"], len(os.listdir("/proc/self/fd")), pages * os.sysconf("SC_PAGESIZE")

    before, after = usage(500), usage(1500)
    assert after[:2] == before[:2] and not _bridge._in_use
    assert after[2] - before[2] < 30e6  # the text of the results alone is 60 MB
