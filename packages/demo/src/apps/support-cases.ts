import type { Chat } from '../chat.ts';
import type { Part } from '../model-call.ts';
import type { Trace } from '../trace.ts';
import { lookUpOrder, type Order, POLICIES, searchHelp, shopAction, trackParcel } from './support-tools.ts';

const CRACKED_MUG_PNG =
  'iVBORw0KGgoAAAANSUhEUgAAAGAAAABICAMAAAA+uQBRAAAAD1BMVEXx7OK5jV8vb4/f6OwbGxs2BZxDAAAA2ElEQVR42u3WyxLDIAgFUKH+/zdnHUcewiUzdrjL2nBqDeoYnU6n07k5v022w0BgP4YDhCE4oPxvR+E1xucggLkMkOrjZsBzzlpAEoLOKXBMcLXAAYHTAFJgtzCQwK7+6+sFazCCgnsFlgcKO/lQcL9A6yNRQHxBQYDcALfMwLMGIwfY50FyBpJwE6B3MgLQ9qJ8J9fvRfoacPFmBzgP5FbGnGjWaZwEfOXjtwr4zw/NIHezMwXE3RRUuYH/A0iKsz4ZkQGC1NcAQtRXAQLU1wFEGmiggQ+AB57aFj9d9aQcAAAAAElFTkSuQmCC';

export interface Exchange {
  customer: string;
  attachment?: Part;
  /** Uses tools as needed and returns the text of the reply. */
  work(trace: Trace, chat: Chat): string;
}

export interface SupportCase {
  topic: string;
  exchanges(order: Order): Exchange[];
}

const whereIsMyOrder: SupportCase = {
  topic: 'shipping',
  exchanges: (order) => [
    {
      customer: `Hi, I ordered a ${order.item} last week (order ${order.id}) and it still isn't here. Where is it?`,
      work: (trace, chat) => {
        const carrierIsDown = trace.random.chance(0.2);
        chat.useTools(trace, [lookUpOrder(trace, order, 'shipped')]);
        chat.useTools(trace, [trackParcel(trace, order, carrierIsDown)]);
        return carrierIsDown
          ? `Your ${order.item} has shipped, but the carrier's tracking isn't answering right now, so I can't see where it is. You can try again later with the number **${order.tracking}**.`
          : `Your ${order.item} is on its way. It was last scanned at the ${order.city} sorting center and should arrive on **${order.day}**. The tracking number is ${order.tracking}.`;
      },
    },
    {
      customer: "I won't be home most of that week. Can it go to a pickup point instead?",
      work: (trace, chat) => {
        const result = { redirected: true, location: `${order.city} Central parcel locker`, held_days: 7 };
        chat.useTools(trace, [shopAction(trace, 'redirect_parcel', { tracking_number: order.tracking }, result)]);
        return `Done. It will go to the ${result.location} and be held there for 7 days. You'll get the pickup code by text when it arrives.`;
      },
    },
    { customer: 'Perfect, thanks!', work: () => "You're welcome. Enjoy the trip!" },
  ],
};

const returnAnItem: SupportCase = {
  topic: 'returns',
  exchanges: (order) => [
    {
      customer: `The ${order.item} from order ${order.id} isn't what I expected. I haven't used it. Can I send it back?`,
      work: (trace, chat) => {
        chat.useTools(trace, [
          lookUpOrder(trace, order, 'delivered 12 days ago'),
          searchHelp(trace, 'return an unused item', [POLICIES.returns, POLICIES.damage, POLICIES.warranty]),
        ]);
        return `Yes. It was delivered 12 days ago and unused items can be returned for 60 days. The label is free and you'd get the full **$${order.price}** back. Shall I start the return?`;
      },
    },
    {
      customer: 'Yes please.',
      work: (trace, chat) => {
        const result = { return_id: `R-${order.id.slice(2)}`, label: 'emailed' };
        chat.useTools(trace, [shopAction(trace, 'create_return', { order_id: order.id, reason: 'unwanted' }, result)]);
        return `I've opened return ${result.return_id} and emailed you the label.\n\n1. Pack the ${order.item} with its tags.\n2. Stick the label on the box.\n3. Hand it in at any carrier shop.`;
      },
    },
    {
      customer: 'How long until I see the money?',
      work: () => 'Within 5 working days of the parcel reaching us, on the card you paid with.',
    },
  ],
};

const arrivedBroken: SupportCase = {
  topic: 'damaged-item',
  exchanges: (order) => [
    {
      customer: `The camp mug in order ${order.id} came like this.`,
      attachment: { type: 'blob', modality: 'image', mime_type: 'image/png', content: CRACKED_MUG_PNG },
      work: (trace, chat) => {
        chat.useTools(trace, [
          lookUpOrder(trace, { ...order, item: 'camp mug, blue', price: '18.00' }, 'delivered yesterday'),
          searchHelp(trace, 'item arrived damaged', [POLICIES.damage, POLICIES.warranty, POLICIES.returns]),
        ]);
        return "I'm sorry. The photo shows a chip in the rim and a crack down the side, so please don't drink from it. There's no need to send it back. Would you like a replacement or a refund of $18.00?";
      },
    },
    {
      customer: 'A replacement, same color.',
      work: (trace, chat) => {
        const input = { order_id: order.id, item: 'camp mug, blue' };
        chat.useTools(trace, [shopAction(trace, 'send_replacement', input, { expected: order.day })]);
        return `A new blue mug is on its way at no charge, and should reach you by ${order.day}.`;
      },
    },
  ],
};

const chargedTwice: SupportCase = {
  topic: 'billing',
  exchanges: (order) => [
    {
      customer: `You charged me $${order.price} TWICE for order ${order.id}. I want one of them back today.`,
      work: (trace, chat) => {
        const payments = [
          { kind: 'authorisation', amount_usd: order.price, state: 'released' },
          { kind: 'charge', amount_usd: order.price, state: 'settled' },
        ];
        chat.useTools(trace, [
          shopAction(trace, 'list_payments', { order_id: order.id }, { payments }),
          searchHelp(trace, 'charged twice for one order', [POLICIES.payments, POLICIES.returns]),
        ]);
        return `I checked, and we took $${order.price} only once. The other line is the hold from checkout, which we have released. Banks can take up to 7 days to remove it.`;
      },
    },
    {
      customer: "It's been nine days. I'd like to talk to a person.",
      work: (trace, chat) => {
        const input = { order_id: order.id, queue: 'billing', summary: 'Released hold still shown after 9 days' };
        chat.useTools(trace, [shopAction(trace, 'hand_over', input, { ticket: `T-${order.id.slice(3)}` })]);
        return `Nine days is too long. I've passed this to our billing team as ticket T-${order.id.slice(3)}, and they'll write to you within two hours.`;
      },
    },
  ],
};

const changeAddress: SupportCase = {
  topic: 'shipping',
  exchanges: (order) => [
    {
      customer: `Hola, me equivoqué de dirección en el pedido ${order.id}. ¿Pueden enviarlo a mi oficina de ${order.city}?`,
      work: (trace, chat) => {
        chat.useTools(trace, [
          lookUpOrder(trace, order, 'paid'),
          searchHelp(trace, 'change the delivery address', [POLICIES.shipping, POLICIES.returns]),
        ]);
        const input = { order_id: order.id, saved_address: 'office' };
        chat.useTools(trace, [shopAction(trace, 'change_address', input, { changed: true })]);
        return `¡Listo! El pedido aún no estaba empaquetado, así que irá a tu oficina de ${order.city}. Llegará en un plazo de 3 a 5 días laborables.`;
      },
    },
  ],
};

const warrantyQuestion: SupportCase = {
  topic: 'warranty',
  exchanges: (order) => [
    {
      customer: `My ${order.item} is 14 months old and has started to come apart in normal use. Is that covered?`,
      work: (trace, chat) => {
        chat.useTools(trace, [searchHelp(trace, 'warranty for a fault', [POLICIES.warranty, POLICIES.damage])]);
        return "Very likely. Faults in materials or workmanship are covered for two years. If you give me the order number, I'll open a claim.";
      },
    },
    {
      customer: `It's ${order.id}.`,
      work: (trace, chat) => {
        chat.useTools(trace, [lookUpOrder(trace, order, 'delivered 14 months ago')]);
        chat.useTools(trace, [shopAction(trace, 'open_claim', { order_id: order.id }, { label: 'emailed' })]);
        return `The claim is open and a free label is in your inbox. We'll repair the ${order.item}, or replace it if we can't.`;
      },
    },
  ],
};

export const SUPPORT_CASES: readonly (readonly [SupportCase, weight: number])[] = [
  [whereIsMyOrder, 5],
  [returnAnItem, 4],
  [arrivedBroken, 2],
  [chargedTwice, 2],
  [changeAddress, 1],
  [warrantyQuestion, 2],
];
