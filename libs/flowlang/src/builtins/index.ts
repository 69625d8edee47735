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

import './array-making';
import './array-from-async';
import './arrays';
import './array-callbacks';
import './array-changes';
import './array-joining';
import './array-search';
import './array-sorting';
import './buffers';
import './typed-arrays';
import './iterators';
import './iterator-helpers';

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
