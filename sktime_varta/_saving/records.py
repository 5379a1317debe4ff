"""The tag under which each of our records is saved. A tag never changes."""

from typing import Any

from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._adaptive.gaps import Gaps
from sktime_varta._adaptive.groupings import Grouping
from sktime_varta._adaptive.lags import LagWeights
from sktime_varta._adaptive.leads import Leads, LeadState
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.model import State as AdaptiveState
from sktime_varta._adaptive.noise import Profile, Volatility
from sktime_varta._adaptive.pool import ErrorScale, ModelPool
from sktime_varta._adaptive.shape import Offsets, Shape
from sktime_varta._adaptive.trend import Trends
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.catalogue import Catalogue
from sktime_varta._catalogue.factor_dynamics import GroupFactor
from sktime_varta._catalogue.factors import Loadings
from sktime_varta._catalogue.fitting import Group
from sktime_varta._catalogue.prediction import Assumed
from sktime_varta._combination.estimation import Pool
from sktime_varta._combination.members import Member
from sktime_varta._combination.model import CombinedModel
from sktime_varta._combination.peers import LevelOffsets, Peers
from sktime_varta._data.categories import Categories
from sktime_varta._data.columns import Columns
from sktime_varta._data.history import History
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.combination import CombinationFit, Pretrained
from sktime_varta._dynamics.interface import Fit
from sktime_varta._dynamics.stationary import PartlyConstantFit, StationaryFit
from sktime_varta._events.events import Events
from sktime_varta._instances.batched import Batched
from sktime_varta._instances.separate import Instance, Separate
from sktime_varta._latent.model import CopulaModel
from sktime_varta._latent.padding import PaddedModel
from sktime_varta._marginals.families.links import Reciprocal
from sktime_varta._marginals.fitting.selection import Trial
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.tails import Tails
from sktime_varta._numerics.population import Population
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import Order, StartValues
from sktime_varta._stationary.likelihood import DummyRows
from sktime_varta._stationary.minnesota import MinnesotaPrior
from sktime_varta._stationary.model import StationaryModel
from sktime_varta._stationary.var import LatentVAR, State
from sktime_varta._terms.calendar import Calendar, Common
from sktime_varta._terms.design import Design
from sktime_varta._terms.holidays import Holidays, Occasion
from sktime_varta._terms.peaks import Anchor, Peak
from sktime_varta._terms.regressors import Regressors
from sktime_varta._terms.scales import Scale
from sktime_varta._terms.splines import Spline

RECORDS: dict[str, Any] = {
    "origin": Origin,
    "record": Record,
    "history": History,
    "categories": Categories,
    "timeline": Timeline,
    "settings": Settings,
    "design": Design,
    "instance": Instance,
    "separate instances": Separate,
    "batched panel": Batched,
    "catalogue": Catalogue,
    "group": Group,
    "block": Block,
    "columns": Columns,
    "factor loadings": Loadings,
    "group factor": GroupFactor,
    "assumed values": Assumed,
    "pretrained": Pretrained,
    "fit": Fit,
    "stationary fit": StationaryFit,
    "partly constant fit": PartlyConstantFit,
    "combination fit": CombinationFit,
    "copula model": CopulaModel,
    "padded model": PaddedModel,
    "family trial": Trial,
    "reciprocal range": Reciprocal,
    "stationary estimate": StationaryEstimate,
    "stationary model": StationaryModel,
    "var": LatentVAR,
    "var state": State,
    "start values": StartValues,
    "lag order": Order,
    "dummy rows": DummyRows,
    "minnesota prior": MinnesotaPrior,
    "adaptive model": AdaptiveModel,
    "adaptive state": AdaptiveState,
    "gaps": Gaps,
    "mask": Mask,
    "events": Events,
    "profile": Profile,
    "volatility": Volatility,
    "spillover": Spillover,
    "correlation": Correlation,
    "regressors": Regressors,
    "spline": Spline,
    "calendar": Calendar,
    "holidays": Holidays,
    "occasion": Occasion,
    "peak": Peak,
    "anchor": Anchor,
    "combined model": CombinedModel,
    "member": Member,
    "pool": Pool,
    "peers": Peers,
    "level offsets": LevelOffsets,
    "common calendar": Common,
    "model pool": ModelPool,
    "lag weights": LagWeights,
    "population": Population,
    "trends": Trends,
    "shape": Shape,
    "leads": Leads,
    "lead state": LeadState,
    "group offsets": Offsets,
    "grouping": Grouping,
    "covariate scale": Scale,
    "error scale": ErrorScale,
    "links": Links,
    "tails": Tails,
}
