"""What `__getattr__` provides lazily, for editors and type checkers."""

from .batch import Batch as Batch
from .catalogue import Family as Family
from .catalogue import families as families
from .catalogue import family as family
from .comparison import Comparison as Comparison
from .comparison import compare as compare
from .errors import BuildError as BuildError
from .errors import DataError as DataError
from .errors import IrregularError as IrregularError
from .errors import LifegenError as LifegenError
from .errors import NoMaximumError as NoMaximumError
from .errors import SpecError as SpecError
from .fitting import fit as fit
from .goodness import GoodnessOfFit as GoodnessOfFit
from .goodness import goodness_of_fit as goodness_of_fit
from .intervals import Intervals as Intervals
from .intervals.no_failures import weibayes as weibayes
from .linear import LinearEstimator as LinearEstimator
from .linear import linear_estimator as linear_estimator
from .many import Fits as Fits
from .many import fit_many as fit_many
from .model import Model as Model
from .planning.appraisal import SchemeTable as SchemeTable
from .planning.appraisal import compare_schemes as compare_schemes
from .planning.control import optimal_control_times as optimal_control_times
from .planning.counts import entropy as entropy
from .planning.criteria import Cost as Cost
from .planning.duration import duration_quantile as duration_quantile
from .planning.duration import duration_sd as duration_sd
from .planning.duration import expected_duration as expected_duration
from .planning.duration import expected_failures as expected_failures
from .planning.fisher import information as information
from .planning.inspections import optimal_inspections as optimal_inspections
from .planning.plans import Front as Front
from .planning.plans import Plan as Plan
from .planning.removals import optimal_removals as optimal_removals
from .planning.removals import removal_front as removal_front
from .planning.size import sample_size as sample_size
from .quantities import Mean as Mean
from .quantities import Quantile as Quantile
from .quantities import Survival as Survival
from .reading import read as read
from .reading import read_groups as read_groups
from .result import Fit as Fit
from .sample import Sample as Sample
from .saving import load as load
from .saving import save as save
from .schemes import Adaptive as Adaptive
from .schemes import Complete as Complete
from .schemes import Flexible as Flexible
from .schemes import Hybrid as Hybrid
from .schemes import Inspection as Inspection
from .schemes import MultiplyTypeII as MultiplyTypeII
from .schemes import Progressive as Progressive
from .schemes import Scheme as Scheme
from .schemes import TypeI as TypeI
from .schemes import TypeII as TypeII
from .simulation import simulate as simulate
from .status import Status as Status
from .studies import Study as Study
from .studies import study as study

__version__: str
birnbaum_saunders: Family
double_rayleigh: Family
exponential: Family
gamma: Family
gompertz: Family
inverse_gaussian: Family
lev: Family
logistic: Family
loglogistic: Family
lognormal: Family
normal: Family
rayleigh: Family
rayleigh2: Family
sev: Family
weibull: Family
weibull3: Family
