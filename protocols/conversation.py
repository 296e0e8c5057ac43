"""Who may send what to whom. The runtime refuses whatever a market's table does not list."""

from dataclasses import dataclass

from protocols.message import Message


class ProtocolError(Exception):
    """An agent tried something that its conversation does not allow."""


@dataclass(frozen=True)
class Rule:
    """One row of a conversation.

    A `public` message goes to every contact in the recipient's role, and a private one to
    a single contact. A `final` one ends an exchange: while handling it, the recipient may
    neither send nor set a timer. That lets the runtime deliver it without a call of its own.
    A `binding` one is physics or contract, and no communication: no network delays or loses it.
    """

    sender: str
    message: type[Message]
    recipient: str
    public: bool = False
    final: bool = False
    binding: bool = False


@dataclass(frozen=True)
class Conversation:
    """A market's rules, in the order in which a round uses them."""

    name: str
    rules: tuple[Rule, ...]

    def between(self, sender: str, recipient: str) -> dict[type[Message], Rule]:
        """What one role may send to another."""
        return {r.message: r for r in self.rules if (r.sender, r.recipient) == (sender, recipient)}

    def hearers(self, sender: str) -> set[str]:
        return {rule.recipient for rule in self.rules if rule.sender == sender}

    def diagram(self) -> str:
        """The table as a Mermaid sequence diagram."""
        roles = dict.fromkeys(role for r in self.rules for role in (r.sender, r.recipient))
        alias = {role: f"r{number}" for number, role in enumerate(roles)}
        lines = [f"participant {alias[role]} as {role}" for role in roles]
        for rule in self.rules:
            arrow, audience = ("-->>", "public") if rule.public else ("->>", "private")
            audience = "binding" if rule.binding else audience
            ends = f"{alias[rule.sender]}{arrow}{alias[rule.recipient]}"
            lines.append(f"{ends}: {rule.message.__name__} ({audience})")
        return "\n    ".join(["sequenceDiagram", *lines])
