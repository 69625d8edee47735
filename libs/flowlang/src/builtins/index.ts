/** Fills the realm with JavaScript's built-ins. */
import './objects';

import './arrays';

import './strings';
