"""An Abaqus deck with parts and instances."""

ASSEMBLY = """*Part, name=Strut
*Node
1, 0, 0, 0
2, 1, 0, 0
*Element, type=T3D2, elset=Rod
1, 1, 2
*Nset, nset=Foot
1
*Solid Section, elset=Rod, material=M
1.
*End Part
*Assembly
*Instance, name=Left, part=Strut
*End Instance
*Instance, name=Right, part=Strut
2, 0, 0
0, 0, 0, 0, 0, 1, 90
*End Instance
*Nset, nset=Tips, instance=Left
2
*Nset, nset=Tips
Right.2
*End Assembly
*Material, name=M
*Elastic
1.
*Boundary
Right.Foot, 1, 2
Tips, 3
"""
