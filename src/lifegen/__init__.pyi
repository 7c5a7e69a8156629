"""What `__getattr__` provides lazily, for editors and type checkers."""

from .api.comparisons import Comparison as Comparison
from .api.comparisons import FitTable as FitTable
from .api.comparisons import compare as compare
from .api.experiments import information as information
from .api.experiments import simulate as simulate
from .api.files import load as load
from .api.fits import Fit as Fit
from .api.fits import fit as fit
from .api.forecasts import Forecast as Forecast
from .api.forecasts import forecast as forecast
from .api.joint import JointFit as JointFit
from .api.joint import compare_groups as compare_groups
from .api.joint import fit_joint as fit_joint
from .api.modes import Modes as Modes
from .api.modes import fit_modes as fit_modes
from .api.plans import Front as Front
from .api.plans import Plan as Plan
from .api.plans import SchemeTable as SchemeTable
from .api.plans import compare_schemes as compare_schemes
from .api.plans import optimal_control_times as optimal_control_times
from .api.plans import optimal_inspections as optimal_inspections
from .api.plans import optimal_removals as optimal_removals
from .api.plans import removal_front as removal_front
from .api.plans import sample_size as sample_size
from .api.posteriors import ApproximatePosterior as ApproximatePosterior
from .api.posteriors import Posterior as Posterior
from .api.posteriors import posterior as posterior
from .api.regressions import Regression as Regression
from .api.regressions import regress as regress
from .api.step_plans import StepPlan as StepPlan
from .api.step_plans import optimal_steps as optimal_steps
from .api.stress_plans import StressPlan as StressPlan
from .api.stress_plans import optimal_stresses as optimal_stresses
from .api.studies import Studies as Studies
from .api.studies import Study as Study
from .api.studies import study as study
from .api.survival_tables import SurvivalTable as SurvivalTable
from .api.survival_tables import survival_table as survival_table
from .estimation.closed_form.blue import LinearEstimator as LinearEstimator
from .estimation.closed_form.blue import linear_estimator as linear_estimator
from .estimation.many_samples import Fits as Fits
from .estimation.many_samples import fit_many as fit_many
from .estimation.status import Status as Status
from .expectations.bias import bias as bias
from .expectations.counts import entropy as entropy
from .expectations.duration import duration_quantile as duration_quantile
from .expectations.duration import duration_sd as duration_sd
from .expectations.duration import expected_duration as expected_duration
from .expectations.duration import expected_failures as expected_failures
from .inference.bayes.approximate import Lindley as Lindley
from .inference.bayes.approximate import TierneyKadane as TierneyKadane
from .inference.bayes.losses import Balanced as Balanced
from .inference.bayes.losses import GeneralEntropy as GeneralEntropy
from .inference.bayes.losses import Linex as Linex
from .inference.experiments.exposure import StressTest as StressTest
from .inference.fit_statistics import fit_statistics as fit_statistics
from .inference.goodness import GoodnessOfFit as GoodnessOfFit
from .inference.goodness import goodness_of_fit as goodness_of_fit
from .inference.intervals import Intervals as Intervals
from .inference.intervals.no_failures import weibayes as weibayes
from .inference.predictions import PredictedTimes as PredictedTimes
from .inference.predictions import predict as predict
from .inference.ratio_tests import ratio_test as ratio_test
from .models.accelerated import Accelerated as Accelerated
from .models.catalogue import family as family
from .models.compound import competing as competing
from .models.compound import limited as limited
from .models.compound import mixture as mixture
from .models.contrasts import Difference as Difference
from .models.contrasts import Exceeds as Exceeds
from .models.contrasts import Ratio as Ratio
from .models.definition import define as define
from .models.family import Family as Family
from .models.family import Model as Model
from .models.joint import Joint as Joint
from .models.names import families as families
from .models.quantities import Hazard as Hazard
from .models.quantities import Mean as Mean
from .models.quantities import Quantile as Quantile
from .models.quantities import Survival as Survival
from .models.stress.histories import Ramp as Ramp
from .models.stress.histories import Steps as Steps
from .output.saving import save as save
from .planning.criteria import Cost as Cost
from .planning.demonstration import Demonstration as Demonstration
from .planning.demonstration import demonstration as demonstration
from .reading import read as read
from .reading import read_groups as read_groups
from .samples.batch import Batch as Batch
from .samples.jointly import Jointly as Jointly
from .samples.sample import Sample as Sample
from .samples.schemes import Adaptive as Adaptive
from .samples.schemes import Complete as Complete
from .samples.schemes import FirstFailure as FirstFailure
from .samples.schemes import Flexible as Flexible
from .samples.schemes import Hybrid as Hybrid
from .samples.schemes import Inspection as Inspection
from .samples.schemes import MultiplyTypeII as MultiplyTypeII
from .samples.schemes import Progressive as Progressive
from .samples.schemes import ProgressiveTypeI as ProgressiveTypeI
from .samples.schemes import RandomCensoring as RandomCensoring
from .samples.schemes import RandomRemovals as RandomRemovals
from .samples.schemes import Scheme as Scheme
from .samples.schemes import TypeI as TypeI
from .samples.schemes import TypeII as TypeII
from .samples.schemes import Unified as Unified
from .support.errors import BuildError as BuildError
from .support.errors import DataError as DataError
from .support.errors import DataWarning as DataWarning
from .support.errors import IrregularError as IrregularError
from .support.errors import LifegenError as LifegenError
from .support.errors import NoMaximumError as NoMaximumError
from .support.errors import SpecError as SpecError

__version__: str
birnbaum_saunders: Family
burr12: Family
double_rayleigh: Family
exponential: Family
exponentiated_weibull: Family
frechet: Family
gamma: Family
generalized_exponential: Family
generalized_gamma: Family
gev: Family
gompertz: Family
inverse_gaussian: Family
lev: Family
lindley: Family
logistic: Family
loglogistic: Family
lognormal: Family
lomax: Family
normal: Family
rayleigh: Family
rayleigh2: Family
sev: Family
weibull: Family
weibull3: Family
