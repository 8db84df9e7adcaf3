"""A Ctrl-C at the moments that a real signal meets only now and then."""

import os
import threading

import pytest

from dispatch.spec import Spec
from simulator import load_study
from simulator.experiments import cluster
from simulator.experiments.digest import digest


def test_ctrl_c_while_settings_are_compared_with_their_defaults_stays_an_interrupt(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    study = load_study("paper")
    monkeypatch.setattr(Spec, "__eq__", interrupt)
    with pytest.raises(KeyboardInterrupt):
        digest(study)


@pytest.mark.skipif(os.name == "nt", reason="only POSIX has this lock")
def test_a_cluster_closes_though_ctrl_c_left_a_poll_locked(monkeypatch):
    monkeypatch.setattr(cluster, "REAP_S", 0.1)
    local = cluster.LocalCluster()
    local.scale(0)
    with local._processes[0]._waitpid_lock:
        closing = threading.Thread(target=local.close, daemon=True)
        closing.start()
        closing.join(30)
        assert not closing.is_alive()
    assert local._processes[0].wait() == -9
