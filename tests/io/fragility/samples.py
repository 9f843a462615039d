"""Small files of curves, and what a test asks of the models and messages that they give."""

import numpy as np

from tests.messages import notice

LONG = "class,state,measure,unit,median,beta\nx,yield,PGA,g,0.2,0.5\nx,collapse,PGA,g,0.6,0.5\n"
TABULATED = "class,PGA (g),yield,collapse\nx,0.2,0.4,0.1\nx,0.6,0.8,0.5\n"
NRML = """<?xml version="1.0"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><fragilityModel lossCategory="structural">
<limitStates>yield collapse</limitStates>
<fragilityFunction id="x" format="continuous" shape="logncdf">
<imls imt="PGA " minIML="0.01" maxIML="1" noDamageLimit="0.05"/>
<params ls="collapse" mean="0.6" stddev="0.3"/><params ls="yield" mean="0.2" stddev="0.1"/></fragilityFunction>
<fragilityFunction id="t" format="discrete"><imls imt="PGA" noDamageLimit="0.1">0.2 0.6</imls>
<poes ls="yield">0.4 0.8</poes><poes ls="collapse">0.1 0.5</poes></fragilityFunction>
</fragilityModel></nrml>"""


def damage(model, *levels):
    """Shares by (level, state), with every measure at that level."""
    return model.damage({name: np.array([levels], float) for name in model.measures}, np.full((1, 6), 0.5))[:, 0].T


def in_class(name, code, file="c.xml", **fields):
    """The code and fields of a fault of one class, which names no rows."""
    return code, {"places": ["[fragility.a]", ("curves.classes_in_file", {"file": file, "classes": [name]})], **fields}


def in_file(code, file="c.xml", **fields):
    """The code and fields of a fault of the whole file."""
    return code, {"places": ["[fragility.a]"], "file": file, **fields}


def suspect(notices, code, **fields):
    """The notice that curves are suspect for this one reason."""
    return notice(notices, "fragility.suspect", reason=("text.clauses", {"parts": [(code, fields)]}))
