/** Fills the realm with JavaScript's built-ins. */
import './objects';
import './functions';
import './reflect';
import './symbols';
import './errors';
import './generators';
import './promises';
import './collections';
import './set-operations';
import './console';
import './structured-clone';

import './arrays';

import './strings';
import './string-search';
import './escaping';
import './numbers';
import './bigints';
import './math';
import './crypto';
import './dates';
import './locales';
import './json';
