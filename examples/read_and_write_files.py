"""A network through a Gama file, cleared of its blunder, with the results written to the folder survey-results."""

import geodesy
import trussnet

trussnet.save(trussnet.example("survey"), "survey.gkf")
network = trussnet.load("survey.gkf")
result = geodesy.adjust(network, snoop=True)
for dropped in result.dropped:
    print(f"Dropped the {network.describe(dropped.index)}: {dropped.estimated_error:+.4f}")
trussnet.save_results(result, "survey-results")
