"""Ray's fake provider of nodes, which by itself cannot start one of a stated memory. The autoscaler imports this."""

from functools import partial
from unittest.mock import patch

from ray._private import parameter
from ray.autoscaler._private.fake_multi_node.node_provider import FakeMultiNodeProvider


class SizedNodes(FakeMultiNodeProvider):
    def _create_node_with_resources_and_labels(self, node_config, tags, count, resources, labels):
        others = {name: amount for name, amount in resources.items() if name != "memory"}
        with (
            self.lock,
            patch.object(parameter, "RayParams", partial(parameter.RayParams, memory=resources.get("memory"))),
        ):
            super()._create_node_with_resources_and_labels(node_config, tags, count, others, labels)
