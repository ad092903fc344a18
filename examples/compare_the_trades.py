"""A tower solved as a survey network, and a survey network solved as a truss."""

import bridge
import trussnet

for name in ("tower", "trilateration"):
    print(trussnet.summary(bridge.compare(trussnet.example(name))))
