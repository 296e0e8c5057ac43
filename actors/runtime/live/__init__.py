"""The live runtime: hosts that follow the wall clock, and send straight to one another.

network.py  what becomes of each message, and which gates are missed
host.py     a host whose course is fixed by when each packet reached it
actor.py    the Ray actor that runs such a host against the clock
driver.py   starts the actors, collects their results, and restarts those that are lost
"""
