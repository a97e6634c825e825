"""A crew for tests that need no Ray."""

import pickle
from concurrent.futures import Future

from raystudy.search.crew import Crew


class Pretended(Crew):
    """It passes for several cores: each errand is done at once, on a pickled copy. `errands` counts them."""

    def __init__(self, cores):
        self._cores, self.errands = cores, 0

    @property
    def size(self):
        return self._cores

    def submit(self, function, item):
        function, item = pickle.loads(pickle.dumps((function, item)))
        done, self.errands = Future(), self.errands + 1
        done.set_result(pickle.loads(pickle.dumps(function(item))))
        return done
