from . import drag as drag
from . import earth as earth
from . import examples as examples
from .api.atmospheres import barometric_altitude as barometric_altitude
from .api.atmospheres import reference_atmosphere as reference_atmosphere
from .api.atmospheres import seasonal_atmosphere as seasonal_atmosphere
from .api.atmospheres import standard_atmosphere as standard_atmosphere
from .api.atmospheres import to_geometric_altitude as to_geometric_altitude
from .api.atmospheres import to_geopotential_height as to_geopotential_height
from .api.ballistic import fit_ballistic_coefficient as fit_ballistic_coefficient
from .api.calibration import calibrate as calibrate
from .api.cube import cube as cube
from .api.density import density as density
from .api.density import drivers as drivers
from .api.p835_maps import open_p835_maps as open_p835_maps
from .api.p835_maps import site_atmosphere as site_atmosphere
from .api.p835_maps import write_synthetic_p835_maps as write_synthetic_p835_maps
from .api.products import open_product as open_product
from .api.propagation import Atmosphere as Atmosphere
from .api.sampling import sample_product as sample_product
from .api.scoring import score as score
from .api.track import fly_through as fly_through
from .api.virtual import open_virtual as open_virtual
from .errors import RhocubeError as RhocubeError
from .model.density.gost1984_limits import deviation_limits as deviation_limits

__version__: str
