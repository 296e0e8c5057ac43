"""The control for every claim about learning."""

from actors.learning.learner import Learner


class RandomChoice(Learner):
    """Picks uniformly from the menu and never learns. A learner should earn more than this."""

    def choose(self, state: int) -> int:
        return int(self.rng.integers(self.actions))

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        pass
