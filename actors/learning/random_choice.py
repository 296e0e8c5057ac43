"""The control for every claim about learning."""

from actors.learning.learner import Learner


class RandomChoice(Learner):
    """Picks uniformly from the menu and never learns. A learner should earn more than this."""

    def choose(self) -> int:
        return int(self.rng.integers(self.actions))

    def learn(self, action: int, reward: float) -> None:
        pass
