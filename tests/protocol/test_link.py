import pytest

from stnlive.protocol.link import Link, Port


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "LocalHost"])
def test_each_name_of_this_host_means_loopback_at_both_ends(host):
    link = Link(host, 20_000)
    assert link.is_loopback
    assert link.bind_endpoint(Port.PUBLISH) == "tcp://127.0.0.1:20001"
    assert link.connect_endpoint(Port.PUBLISH) == "tcp://127.0.0.1:20001"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "localhost.test"])
def test_any_other_host_does_not(host):
    assert not Link(host).is_loopback
