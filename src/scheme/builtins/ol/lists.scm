;; Ol's lists, and its lazy lists, whose tails may be thunks. Its folds take the state first.

(define null '())
(define fold fold-left)
(define foldr fold-right)
(define (for state items f) (fold f state items))
(define (for-each f . lists) (apply base:for-each f lists) #f)
(define (each f items) (for-each f items) #t)
(define keep filter)
(define all every)
(define some any)
(define lref list-ref)
(define (repeat item count) (make-list count item))
(define (getq entries key) (assq key entries))
(define (mem same? items item) (find-tail (lambda (other) (same? other item)) items))
(define (last items default) (if (null? items) default (base:last items)))
(define (sort less? items) (list-sort less? items))
(define mergesort sort)
(define quicksort sort)
(define isort sort)

(define (has? container item)
  (if (ff? container)
      (not (eq? (get container item has?) has?))
      (and (memq item container) #t)))

(define (take items count)
  (if (or (eq? count 0) (null? items)) '() (cons (car items) (take (cdr items) (- count 1)))))

(define (drop items count)
  (if (or (eq? count 0) (null? items)) items (drop (cdr items) (- count 1))))

(define (split items count) (values (take items count) (drop items count)))
(define (halve items) (split items (quotient (+ (length items) 1) 2)))
(define take-while span)

(define (lrange from step to)
  (iota (max 0 (exact (ceiling (/ (- to from) step)))) from step))

;; Replaces the part of the list from `index` on.
(define (ledn items index f) (append (list-head items index) (f (list-tail items index))))
(define (led items index f) (ledn items index (lambda (rest) (cons (f (car rest)) (cdr rest)))))
(define (lset items index item) (led items index (const item)))
(define (lins items index item) (ledn items index (cut cons item <>)))
(define (ldel items index) (ledn items index cdr))

(define (diff as bs) (remove (cut memq <> bs) as))
(define (union as bs) (append (diff as bs) bs))
(define (intersect as bs) (filter (cut memq <> bs) as))

(define (unfold f state end?) (force-ll (lunfold f state end?)))

(define (fold-map f state items)
  (let next ((state state) (items items) (done '()))
    (if (null? items)
        (values state (reverse done))
        (receive (state item) (f state (car items)) (next state (cdr items) (cons item done))))))

(define (smap f state items) (receive (state results) (fold-map f state items) results))

;;; Lazy lists

(define (force value) (if (procedure? value) (value) value))

;; The list with its first pair, or its end, computed.
(define (%ready items) (if (procedure? items) (%ready (items)) items))

(define (lpair? items) (pair? (%ready items)))
(define (lcar items) (car (%ready items)))
(define (lcdr items) (cdr (%ready items)))
(define tail lcdr)

(define (uncons items default)
  (let ((items (%ready items)))
    (if (pair? items) (car+cdr items) (values default items))))

(define (lfold f state items)
  (let ((items (%ready items)))
    (if (null? items) state (lfold f (f state (car items)) (cdr items)))))

(define (force-ll items) (reverse (lfold xcons '() items)))
(define (lfoldr f state items) (lfold (lambda (state item) (f item state)) state items))
(define (lfor state items f) (lfold f state items))
(define (lfor-each f items) (lfold (lambda (state item) (f item) state) #f items))
(define (llen items) (lfold (lambda (count item) (+ count 1)) 0 items))
(define (llast items) (lfold (lambda (state item) item) (lcar items) items))
(define (llref items index) (lcar (ldrop items index)))

(define (lfind accept? items default)
  (let ((items (%ready items)))
    (cond ((null? items) default)
          ((accept? (car items)) (car items))
          (else (lfind accept? (cdr items) default)))))

;; Hands `f` the first pair without computing it sooner than the list itself would.
(define (%lazily items at-end f)
  (cond ((pair? items) (f (car items) (cdr items)))
        ((null? items) at-end)
        (else (lambda () (%lazily (items) at-end f)))))

(define (lmap f items) (%lazily items '() (lambda (item rest) (cons (f item) (lmap f rest)))))
(define (lappend as bs) (%lazily as bs (lambda (item rest) (cons item (lappend rest bs)))))

(define (ledit f items)
  (%lazily items '() (lambda (item rest) (append (or (f item) (list item)) (ledit f rest)))))

(define (lzip f as bs)
  (%lazily as '() (lambda (a as) (%lazily bs '() (lambda (b bs) (cons (f a b) (lzip f as bs)))))))

(define (ltake items count)
  (let ((items (if (eq? count 0) '() (%ready items))))
    (if (null? items) items (cons (car items) (ltake (cdr items) (- count 1))))))

(define (ldrop items count)
  (if (eq? count 0)
      items
      (let ((items (%ready items))) (if (null? items) items (ldrop (cdr items) (- count 1))))))

(define (lsplit items count) (values (ltake items count) (ldrop items count)))
(define (liter f state) (cons state (lambda () (liter f (f state)))))
(define (lnums from) (liter 1+ from))

(define (liota from step to)
  (if (if (negative? step) (<= from to) (>= from to))
      '()
      (cons from (lambda () (liota (+ from step) step to)))))

(define (lunfold f state end?)
  (if (end? state)
      '()
      (receive (item state) (f state) (cons item (lambda () (lunfold f state end?))))))

;; The order is this library's own.
(define (permutations items)
  (let choose ((left items) (chosen '()) (later '()))
    (if (null? left)
        (cons (reverse chosen) later)
        (let next ((passed '()) (rest left))
          (if (null? rest)
              later
              (choose (append-reverse passed (cdr rest))
                      (cons (car rest) chosen)
                      (lambda () (next (cons (car rest) passed) (cdr rest)))))))))

;; The smaller come first, and each is reversed.
(define (subsets items)
  (define (choose count left chosen later)
    (cond ((eq? count 0) (cons chosen later))
          ((null? left) later)
          (else (choose (- count 1) (cdr left) (cons (car left) chosen)
                        (lambda () (choose count (cdr left) chosen later))))))
  (let next ((count 0))
    (if (> count (length items)) '() (choose count items '() (lambda () (next (+ count 1)))))))

;;; Random-access lists: the empty list, or a length and a map of the items, numbered from the end

(define (%rlist count items) (if (eq? count 0) '() (vector %rlist count items)))
(define (%rlist-key items index) (- (rlen items) index 1))
(define rnull? null?)
(define (rlist? object) (or (null? object) (and (vector? object) (eq? (ref object 1) %rlist))))
(define (rlen items) (if (null? items) 0 (ref items 2)))
(define (rcar items) (get (ref items 3) (%rlist-key items 0) #f))
(define (rcdr items) (%rlist (- (rlen items) 1) (del (ref items 3) (%rlist-key items 0))))

(define (rcons item items)
  (%rlist (+ (rlen items) 1) (put (if (null? items) empty (ref items 3)) (rlen items) item)))

(define (rget items index default)
  (if (null? items) default (get (ref items 3) (%rlist-key items index) default)))

(define (rset items index item)
  (if (< -1 index (rlen items))
      (%rlist (rlen items) (put (ref items 3) (%rlist-key items index) item))
      (error "rset: out of range:" index)))

(define (list->rlist items) (foldr rcons '() items))
(define (rlist . items) (list->rlist items))
(define (riterr items) (if (null? items) '() (map cdr (ff->alist (ref items 3)))))
(define (rlist->list items) (reverse (riterr items)))
(define riter rlist->list)
(define (rrev items) (list->rlist (riterr items)))
(define (rmap f items) (list->rlist (map f (rlist->list items))))
(define (rfold f state items) (fold f state (rlist->list items)))
(define (rfoldr f state items) (foldr f state (rlist->list items)))
(define (requal? as bs) (equal? (riterr as) (riterr bs)))
