export interface Edit {
  thought: string;
  from: string;
  to: string;
}

export interface CodingTask {
  request: string;
  symbol: string;
  path: string;
  source: string;
  /** A plausible edit that the tests turn down, with what they print. */
  wrongEdit: Edit & { failure: string };
  /** Its `from` is the original line. */
  edit: Edit;
  review: string;
  summary: string;
}

export const CODING_TASKS: readonly CodingTask[] = [
  {
    request: 'Cart totals are sometimes a cent short when a discount applies. Find out why and fix it.',
    symbol: 'apply_discount',
    path: 'shop/pricing.py',
    source: `from decimal import ROUND_HALF_UP, Decimal


def apply_discount(cents: int, percent: int) -> int:
    """The price after a percentage discount, in cents."""
    if not 0 <= percent <= 100:
        raise ValueError(f"not a percentage: {percent}")
    return int(cents * (1 - percent / 100))
`,
    wrongEdit: {
      thought: 'int() truncates, so 1699.15 and 1699.99 both lose their fraction. Rounding should do.',
      from: 'return int(cents * (1 - percent / 100))',
      to: 'return round(cents * (1 - percent / 100))',
      failure: 'test_half_a_cent_rounds_up: assert 502 == 503',
    },
    edit: {
      thought: 'Money should not pass through a float, and half a cent has to round up. Decimal does both.',
      from: 'return int(cents * (1 - percent / 100))',
      to: 'return int((Decimal(cents * (100 - percent)) / 100).quantize(1, ROUND_HALF_UP))',
    },
    review: 'Approved. The arithmetic is exact now, and 0% and 100% still give the full price and zero.',
    summary:
      '`apply_discount` multiplied by a float and then truncated, which dropped up to a cent. It now uses `Decimal` and rounds half up.',
  },
  {
    request: 'The last few products of a category never show up in the listing. Can you fix the pagination?',
    symbol: 'page_count',
    path: 'shop/catalog/paging.py',
    source: `PAGE_SIZE = 24


def page_count(total: int) -> int:
    return total // PAGE_SIZE


def page(items: list, number: int) -> list:
    start = (number - 1) * PAGE_SIZE
    return items[start : start + PAGE_SIZE]
`,
    wrongEdit: {
      thought: 'Floor division leaves out the partial page, so I will add one.',
      from: 'return total // PAGE_SIZE',
      to: 'return total // PAGE_SIZE + 1',
      failure: 'test_no_empty_last_page: assert 3 == 2',
    },
    edit: {
      thought: 'The count has to round up, but only when there is a remainder.',
      from: 'return total // PAGE_SIZE',
      to: 'return (total + PAGE_SIZE - 1) // PAGE_SIZE',
    },
    review: 'Approved. An empty category gives zero pages, as it did before.',
    summary:
      '`page_count` rounded down, so a last page that was not full had no link. It now rounds up: 50 products give 3 pages and 48 give 2.',
  },
  {
    request: 'Coupons stop working hours early for customers on the west coast. Please fix it.',
    symbol: 'is_expired',
    path: 'shop/coupons.py',
    source: `from datetime import date, datetime, timezone

from shop.models import Coupon, Customer


def is_expired(coupon: Coupon, customer: Customer) -> bool:
    """A coupon is good through the whole of its last day."""
    today = datetime.now(timezone.utc).date()
    return today > coupon.last_day
`,
    wrongEdit: {
      thought:
        'The date is taken in UTC, which is already tomorrow on a west coast evening. I will use the local date.',
      from: 'today = datetime.now(timezone.utc).date()',
      to: 'today = date.today()',
      failure: 'test_valid_on_last_evening_in_los_angeles: assert not True',
    },
    edit: {
      thought: "The servers run in UTC, so the day has to come from the customer's own time zone.",
      from: 'today = datetime.now(timezone.utc).date()',
      to: 'today = datetime.now(customer.time_zone).date()',
    },
    review: 'Approved, with a note: check that guest customers always have a time zone.',
    summary:
      "`is_expired` took today's date in UTC, which ends in the afternoon on the west coast. It now uses the customer's time zone.",
  },
];
