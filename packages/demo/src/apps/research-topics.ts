import type { Document } from '../steps.ts';

export interface Finding {
  question: string;
  query: string;
  /** The best match first. */
  documents: Document[];
  answer: string;
}

export interface Topic {
  tag: string;
  question: string;
  plan: string;
  findings: Finding[];
  conclusion: string;
}

export const TOPICS: readonly Topic[] = [
  {
    tag: 'product',
    question: 'Why did returns of the rain jacket go up last quarter, and what should we do about it?',
    plan: 'A rise in returns is either the product or what buyers expect of it. I need the stated reasons, then any change at the supplier in the same weeks.',
    findings: [
      {
        question: 'What reasons do customers give for returning the rain jacket?',
        query: 'rain jacket return reasons last quarter',
        documents: [
          {
            id: 'reports/returns-q3',
            content:
              'Rain jacket returns rose from 6.1% to 11.4% of units sold. "Too small" was the reason in 58% of them, up from 21%.',
          },
          {
            id: 'reviews/rain-jacket',
            content:
              'Recent reviews often say that the jacket is tight across the shoulders over a fleece. Ratings for waterproofing are unchanged at 4.6.',
          },
          {
            id: 'reports/returns-q2',
            content: 'Returns were flat across outerwear. Footwear remains the most returned category, at 14%.',
          },
        ],
        answer:
          'Mostly fit. Returns rose from 6.1% to 11.4%, and "too small" went from 21% to 58% of the reasons given [reports/returns-q3]. Reviews point to the shoulders [reviews/rain-jacket].',
      },
      {
        question: 'Did the pattern or the supplier of the rain jacket change this year?',
        query: 'rain jacket pattern change supplier',
        documents: [
          {
            id: 'sourcing/change-notice-114',
            content:
              'From the July batch the jacket is cut on the slim block, which takes 3 cm off the chest in every size.',
          },
          { id: 'web/size-guide', content: 'The outerwear size guide was last edited in February.' },
          { id: 'sourcing/audit-summary', content: 'Seam tape adhesion passed in all 40 samples.' },
        ],
        answer:
          'Yes. Since the July batch it is 3 cm narrower in the chest [sourcing/change-notice-114], and the size guide has not been edited since February [web/size-guide].',
      },
    ],
    conclusion:
      '## The jacket got smaller and the size guide did not\n\nReturns rose from **6.1% to 11.4%**, almost all of it for fit. The July batch lost 3 cm in the chest, while the guide still shows the old measurements.\n\n1. Correct the size guide now.\n2. Add "size up for layering" to the product page.\n3. Ask the supplier to go back to the regular block.',
  },
  {
    tag: 'logistics',
    question: 'Would a second warehouse in the east pay for itself?',
    plan: 'This is savings against fixed cost. I should get shipping cost by region and the quotes for a site, then find the break-even volume.',
    findings: [
      {
        question: 'What do we pay to ship to the east coast?',
        query: 'shipping cost and transit time by region',
        documents: [
          {
            id: 'finance/shipping-by-region',
            content:
              'The east takes 96,000 parcels a year at $11.80 each. Parcels that stay within one region cost $7.30.',
          },
          { id: 'ops/transit-times', content: 'Median transit is 2.1 days in the west and 4.7 days in the east.' },
          {
            id: 'finance/carrier-contract',
            content: 'Rates are fixed until the end of next year, apart from the fuel surcharge.',
          },
        ],
        answer:
          '$11.80 a parcel on 96,000 parcels a year, against $7.30 within a region [finance/shipping-by-region]. They also take 2.6 days longer [ops/transit-times].',
      },
      {
        question: 'What would an eastern warehouse cost to run?',
        query: 'eastern warehouse quotes lease third-party logistics',
        documents: [
          {
            id: 'ops/site-quotes',
            content:
              'A leased site in Ohio would cost $610,000 a year with staff. A logistics partner quotes $140,000 a year plus $1.90 a parcel.',
          },
          {
            id: 'finance/inventory-model',
            content: 'Splitting stock between two sites raises safety stock by about 18%, or $45,000 a year.',
          },
        ],
        answer:
          'A leased site costs $610,000 a year; a partner costs $140,000 plus $1.90 a parcel [ops/site-quotes]. Either adds $45,000 in stock [finance/inventory-model].',
      },
    ],
    conclusion:
      '## With a partner, yes; with our own site, no\n\nLocal shipping would save $432,000 a year.\n\n| Option | Yearly cost | Net |\n|-|-|-|\n| Own site | $655,000 | -$223,000 |\n| Partner | $367,400 | **+$64,600** |\n\nThe partner breaks even at about 71,000 parcels, and we ship 96,000.',
  },
  {
    tag: 'growth',
    question: 'Mobile conversion dropped in the last month. What happened?',
    plan: 'First find the step of the funnel that moved and on which devices, then line that up with what we released.',
    findings: [
      {
        question: 'Where do mobile users leave the checkout?',
        query: 'mobile checkout funnel drop-off by step',
        documents: [
          {
            id: 'analytics/funnel-weekly',
            content:
              'Mobile completion of the payment step fell from 81% to 66% in week 44. Earlier steps and desktop are unchanged.',
          },
          {
            id: 'analytics/browsers',
            content: 'The fall is confined to in-app browsers, which bring 38% of mobile checkouts.',
          },
          {
            id: 'marketing/campaign-calendar',
            content: 'The autumn campaign ran on social channels in weeks 41 to 46.',
          },
        ],
        answer:
          'At payment, where completion fell from 81% to 66% in week 44 [analytics/funnel-weekly]. Only in-app browsers are affected [analytics/browsers].',
      },
      {
        question: 'What changed in the checkout in week 44?',
        query: 'checkout release notes week 44 payment',
        documents: [
          {
            id: 'eng/release-notes-44',
            content: "The bank's card verification now opens in a pop-up window instead of a full-page redirect.",
          },
          { id: 'support/weekly-digest', content: '31 customers reported that nothing happens when they press Pay.' },
        ],
        answer:
          'Card verification moved into a pop-up [eng/release-notes-44], and 31 customers have since said that the Pay button does nothing [support/weekly-digest].',
      },
    ],
    conclusion:
      '## Card verification probably fails in in-app browsers\n\nPayment completion fell from **81% to 66%** in the week that verification moved to a pop-up, which in-app browsers often block. Restore the redirect for those browsers and watch the payment step for a week.',
  },
];
