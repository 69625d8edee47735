/** Fills the realm with JavaScript's built-ins. */
import './objects';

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
