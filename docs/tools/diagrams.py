"""Sequence diagrams as SVG, drawn from the conversation tables."""

from html import escape

from actors import kinds
from protocols.conversation import Conversation
from protocols.coordination import ITERATIVE

_LANE, _ROW, _TOP = 250, 34, 62
_COLOURS = {"private": "#222", "public": "#0072B2", "binding": "#D55E00"}


def conversations() -> dict[str, Conversation]:
    """By the kind of the agent that holds each."""
    held = {kind: kinds.find(kind, kinds.AGENTS).conversation for kind in kinds.AGENTS}
    return {kind: talk for kind, talk in held.items() if talk} | {"iterative": ITERATIVE}


def svg(talk: Conversation) -> str:
    roles = [*dict.fromkeys(role for rule in talk.rules for role in (rule.sender, rule.recipient))]
    lanes = {role: 80 + _LANE * place for place, role in enumerate(roles)}
    width, height = max(lanes.values()) + 80, _TOP + _ROW * len(talk.rules) - 6
    parts = [f'<rect width="{width}" height="{height}" fill="#fff"/>']
    for role, x in lanes.items():
        parts += [
            f'<path d="M{x} 34V{height - 6}" stroke="#bbb"/>',
            f'<rect x="{x - 70}" y="6" width="140" height="28" fill="#eef5fa" stroke="#999"/>',
            f'<text x="{x}" y="25" font-weight="bold">{escape(role)}</text>',
        ]
    for place, rule in enumerate(talk.rules):
        audience = "binding" if rule.binding else "public" if rule.public else "private"
        start, end, y = lanes[rule.sender], lanes[rule.recipient], _TOP + _ROW * place + 6
        back, colour = -9 if end > start else 9, _COLOURS[audience]
        dashes = ' stroke-dasharray="6 4"' * rule.public
        parts += [
            f'<path d="M{start} {y}H{end}" stroke="{colour}"{dashes}/>',
            f'<path d="M{end} {y}l{back} -4v8z" fill="{colour}"/>',
            f'<text x="{start - back // 9 * _LANE // 2}" y="{y - 6}" fill="{colour}">'
            f"{rule.message.__name__} ({audience})</text>",
        ]
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    look = 'font-family="sans-serif" font-size="14" text-anchor="middle"'
    return "\n".join(
        [f'<svg xmlns="http://www.w3.org/2000/svg" {size} {look}>', *parts, "</svg>\n"]
    )
