import type { ToolUse } from '../chat.ts';
import type { Random } from '../random.ts';
import { callService, type Document, queryDatabase, retrieve } from '../steps.ts';
import { Failure, type Trace } from '../trace.ts';

export interface Order {
  id: string;
  item: string;
  price: string;
  city: string;
  day: string;
  tracking: string;
}

const ITEMS = [
  ['two-person tent', '289.00'],
  ['down sleeping bag', '214.50'],
  ['40 L backpack', '129.00'],
  ['rain jacket', '159.90'],
  ['camping stove', '64.00'],
  ['rechargeable headlamp', '42.50'],
] as const;

export function someOrder(random: Random): Order {
  const [item, price] = random.pick(ITEMS);
  return {
    id: `A-${random.int(10_000, 99_999)}`,
    item,
    price,
    city: random.pick(['Denver', 'Portland', 'Memphis', 'Columbus', 'Sacramento', 'Albany']),
    day: random.pick(['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday']),
    tracking: `TRK${random.hex(10).toUpperCase()}`,
  };
}

export const POLICIES = {
  returns: {
    id: 'help/returns',
    content:
      'Unused items can be returned within 60 days of delivery. The return label is free, and the refund goes to the original payment method within 5 working days of the parcel reaching us.',
  },
  damage: {
    id: 'help/damaged-items',
    content:
      'An item that arrives damaged is replaced or refunded in full. A photo is enough as proof, and items under $50 need not be sent back.',
  },
  warranty: {
    id: 'help/warranty',
    content:
      'Faults in materials or workmanship are covered for two years. We repair where we can and replace where we cannot. Normal wear and accidents are not covered.',
  },
  shipping: {
    id: 'help/shipping',
    content:
      'Standard shipping takes 3 to 5 working days and is free above $75. The address can be changed until the order is packed.',
  },
  payments: {
    id: 'help/payments',
    content:
      'A card is authorised at checkout and charged on dispatch. Some banks show both lines for up to 7 days, until the authorisation lapses.',
  },
} satisfies Record<string, Document>;

export const lookUpOrder = (trace: Trace, order: Order, status: string): ToolUse => ({
  name: 'look_up_order',
  arguments: { order_id: order.id },
  run: () => {
    queryDatabase(trace, 'SELECT orders', 'SELECT * FROM orders JOIN order_lines USING (order_id) WHERE order_id = $1');
    const tracking = status === 'paid' ? null : order.tracking;
    return { order_id: order.id, status, items: [{ name: order.item, price_usd: order.price }], tracking };
  },
});

export const searchHelp = (trace: Trace, query: string, documents: Document[]): ToolUse => ({
  name: 'search_help_center',
  arguments: { query },
  run: () => {
    retrieve(trace, 'help-center', query, documents);
    return documents;
  },
});

export const trackParcel = (trace: Trace, order: Order, carrierIsDown: boolean): ToolUse => ({
  name: 'track_parcel',
  arguments: { tracking_number: order.tracking },
  run: () => {
    callService(trace, 'GET', `https://carrier.example/v2/parcels/${order.tracking}`, () => {
      if (!carrierIsDown) return trace.wait(340);
      trace.nowMs += 10_000;
      const frame = 'File "app/tools/shipping.py", line 27, in track_parcel';
      throw new Failure('ReadTimeout', 'carrier.example did not answer within 10 s', frame);
    });
    return { status: 'in_transit', last_scan: `${order.city} sorting center`, expected: order.day };
  },
});

/** A tool that is one request to the shop's own back end. */
export const shopAction = (trace: Trace, name: string, input: object, result: object): ToolUse => ({
  name,
  arguments: input,
  run: () => {
    callService(trace, 'POST', `https://shop.example/internal/${name}`, () => trace.wait(190));
    return result;
  },
});
