from unittest.mock import MagicMock

import pytest
from kombu.transport.redis import Transport
from redis import ConnectionError

from gridclear_workers.broker import create_celery


@pytest.mark.parametrize("ending", ["ack", "reject"])
def test_a_message_that_ends_while_redis_is_away_frees_its_slot(ending):
    create_celery("redis://127.0.0.1:1/0")
    channel = MagicMock(do_restore=False)
    channel.conn_or_acquire.side_effect = ConnectionError
    qos = Transport.Channel.QoS(channel, prefetch_count=1)
    qos._delivered["tag"] = object()
    assert not qos.can_consume()
    with pytest.raises(ConnectionError):
        getattr(qos, ending)("tag")
    assert qos.can_consume()
